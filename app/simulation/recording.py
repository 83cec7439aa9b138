"""Sets a finished comparison or trial beside the truth."""

from dataclasses import dataclass

import numpy as np

from app.engine.after_looks import after_stopping
from app.engine.estimation import Estimation
from app.engine.families import Family, posterior_of, subgroups_of
from app.engine.monitoring import Plan, Standing
from app.engine.policy import Policy
from app.engine.review import Review
from app.simulation.runs import Estimand, Runs
from app.simulation.truth import Truths
from app.stats.arrays import Bools, Floats, Ints, quotient
from app.stats.estimators.pivot import two_sided_quantile

JOINT = "joint coverage of "


@dataclass(frozen=True)
class Recorder:
    """For the runs with these `ids`."""

    runs: Runs
    truths: Truths
    ids: Ints
    open_for: Ints
    """How many of the trial's first patients came while an arm was open in a stratum: (R, S, K)."""

    def truth(self, estimand: Estimand, estimation: Estimation) -> Floats:
        due = np.flatnonzero(estimation.sample.included.any(axis=0)).max(initial=0) + 1
        truth, patients = self.truths[estimand], np.minimum(self.open_for, due)
        effects = [
            estimation.contrast.between(truth.means(patients[..., arm]))[:, arm - 1]
            for arm in range(1, estimation.sample.arms)
        ]
        return np.stack(effects, axis=1)

    def effects(self, estimand: Estimand, estimation: Estimation, chosen: Bools) -> None:
        confidence, pivot = estimation.protocol.inference.confidence, estimation.pivot
        low, high = pivot.interval(two_sided_quantile(confidence))
        truth = self.truth(estimand, estimation)
        values = {"estimate": pivot.estimate, "se": pivot.se, "low": low, "high": high}
        if estimation.outcome.prior and estimand[1] is None:
            law = posterior_of(estimation.outcome, pivot.estimate, pivot.se)
            values["posterior_below_truth"] = law.below(truth)
        self.runs.note_effects(estimand, self.ids, chosen, truth=truth, **values)

    def stops(self, plan: Plan, standing: Standing, estimation: Estimation, stopped: Bools) -> None:
        outcome, confidence = estimation.outcome, estimation.protocol.inference.confidence
        after = after_stopping(
            plan, standing, estimation.pivot, outcome.direction, confidence, stopped
        )
        self.runs.note_effects(
            (outcome.name, None, None),
            self.ids,
            stopped,
            decision=standing.decision,
            look=standing.history.taken,
            adjusted_estimate=after.estimate,
            adjusted_low=after.low,
            adjusted_high=after.high,
        )

    def ending(self, review: Review, policy: Policy) -> None:
        """Everything but the primary effects, which are kept as each comparison ends."""
        sample, cohort = review.data.samples[0], review.data.cohort
        counts = sample.cell_sums(np.ones(sample.arm.shape))
        last = policy.table
        if policy.coefficients is not None:
            chances = policy.probabilities(review.protocol, cohort)
            members = cohort.stratum[:, None] == np.arange(len(cohort.strata))[:, None]
            last = quotient(members @ chances, counts.sum(axis=2, keepdims=True), np.nan)
            self.runs.note(self.ids, coefficients=policy.coefficients)
        self.runs.note(self.ids, patients=cohort.patients, counts=counts, probabilities=last)
        everyone = np.ones((cohort.runs, sample.arms - 1), dtype=bool)
        overall: dict[Estimand, Estimation] = {}
        for estimation in review.estimations:
            name = estimation.outcome.name
            overall[name, None, None] = estimation
            if estimation is not review.primary:
                self.effects((name, None, None), estimation, everyone)
            parts: dict[Estimand, Estimation] = {
                (name, one.covariate, one.level): one.estimation
                for one in subgroups_of(estimation, estimation.outcome.subgroups)
            }
            for estimand, part in parts.items():
                self.effects(estimand, part, everyone)
            self._joint_coverage(f"subgroups of {name}", parts)
        self._joint_coverage("effects", overall)

    def _joint_coverage(self, label: str, members: dict[Estimand, Estimation]) -> None:
        family = Family(list(members.values()))
        if family.size < 2:
            return
        misses = np.hstack(
            [one.pivot.statistic(self.truth(key, one)) for key, one in members.items()]
        )
        level = 1 - family.members[0].protocol.inference.confidence
        covered = family.law.tail(np.abs(np.nan_to_num(misses)).max(axis=1)) > level
        self.runs.note(self.ids, **{JOINT + label: covered})
