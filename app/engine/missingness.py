"""The stages at which a patient's outcome can go unseen, each with its fitted chance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.engine.cohort import Cohort
from app.engine.working_models import Ladders, Rung
from app.protocol.outcomes import Outcome
from app.protocol.terms import parse_term
from app.stats.arrays import Bools
from app.stats.estimators.missing import Observation, fit_observation
from app.stats.estimators.pairs import MatchedSets
from app.stats.sample import Sample


@dataclass(frozen=True)
class Stage:
    loss: str
    """Completes "so many patients ..."."""
    observation: Observation
    rung: Rung
    """The model of the first run."""


def stages_of(
    outcome: Outcome, cohort: Cohort, sample: Sample, sets: MatchedSets | None, ladders: Ladders
) -> Iterator[Stage]:
    """Only stages at which someone is lost. Their chances multiply."""

    def stage(loss: str, rungs: tuple[Rung, ...], among: Sample, kept: Bools) -> Iterator[Stage]:
        passed = replace(among, weight=(kept & among.included).astype(float))
        if found := fit_observation([rung.candidate(cohort) for rung in rungs], passed):
            yield Stage(loss, found, rungs[found.fit.first_run.rank])

    if sets:
        # Matching comes before the arm is drawn, so its chance cannot depend on the arm.
        loss = "found no match, and are missing by design"
        yield from stage(
            loss, ladders.observation, replace(sample, arm=0 * sample.arm), sets.matched
        )
        sample = sample.restricted(sets.matched)
    if ladders.dropout:
        names = (
            name for text in outcome.model.censoring_terms for name, _ in parse_term(text).factors
        )
        reached = sample.observed | np.all([cohort.known(name) for name in names], axis=0)
        yield from stage(
            "left before their interim measurements", ladders.observation, sample, reached
        )
        sample = sample.restricted(reached)
    if (np.count_nonzero(sample.observed, axis=1) < sample.size).any():
        yield from stage(
            "have no outcome", ladders.dropout or ladders.observation, sample, sample.observed
        )
