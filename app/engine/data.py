"""Everything known of the patients at one analysis, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.cohort import Cohort, cohort_of
from app.engine.records import Patient
from app.protocol import Protocol
from app.stats.arrays import Bools, normalized, select
from app.stats.sample import Sample


@dataclass(frozen=True)
class TrialData:
    cohort: Cohort
    samples: tuple[Sample, ...]
    """One for each outcome of the protocol."""
    offered: Bools | None = None
    """Whether each patient could have had each arm (R, K, n); None if all could have had any."""

    def of_runs(self, runs: Bools) -> "TrialData":
        samples = tuple(select(sample, runs) for sample in self.samples)
        offered = None if self.offered is None else self.offered[runs]
        return TrialData(self.cohort.taken(runs), samples, offered)


def data_of(protocol: Protocol, patients: Sequence[Patient]) -> TrialData:
    """One run."""
    cohort = cohort_of(
        protocol, [one.covariates for one in patients], [one.site for one in patients]
    )
    names = protocol.arm_names
    position = {name: index for index, name in enumerate(names)}
    arm = np.array([position[one.arm] for one in patients], dtype=np.int64)
    offered = np.array([[name not in one.closed_arms for one in patients] for name in names])
    by_ratio = normalized(offered.T * np.array(protocol.shares))[np.arange(len(arm)), arm]
    recorded = np.array([one.probability for one in patients], dtype=float)
    probability = np.where(np.isnan(recorded), by_ratio, recorded)

    def sample(name: str) -> Sample:
        values = np.array([one.outcomes.get(name) for one in patients], dtype=float)
        due = np.array([name not in one.awaiting for one in patients])
        seen = due & ~np.isnan(values)
        arrays = (np.where(seen, values, 0), seen / probability, due)
        outcome, weight, included = (array[None] for array in arrays)
        return Sample(
            len(names), len(cohort.strata), arm[None], cohort.stratum, outcome, weight, included
        )

    samples = tuple(sample(outcome.name) for outcome in protocol.outcomes)
    return TrialData(cohort, samples, None if offered.all() else offered[None])
