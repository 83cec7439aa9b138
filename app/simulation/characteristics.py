"""From the runs' records to their summary."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.engine.design import named
from app.engine.monitoring import DECISIONS, EFFICACY, HARM
from app.engine.reporting.numbers import own_scale
from app.protocol import Protocol
from app.protocol.outcomes import Outcome
from app.simulation import figures
from app.simulation.figures import UNKNOWN, fields, mean, ratio
from app.simulation.jobs import Job
from app.simulation.recording import JOINT
from app.simulation.runs import Estimand, Runs
from app.simulation.summary import (
    AdjustedSummary,
    EffectSummary,
    SampleSize,
    Simulation,
    Stop,
    StratumSummary,
)
from app.stats.arrays import Bools, Floats
from app.stats.estimators.contrasts import CONTRASTS

NEGLIGIBLE = 0.02
"""A true effect within this share of a standard error of the null value counts as that value."""


@dataclass(frozen=True)
class _Effect:
    protocol: Protocol
    runs: Runs
    estimand: Estimand
    position: int

    def __getitem__(self, name: str) -> Floats:
        columns = self.runs.effects[self.estimand]
        return (
            columns[name][:, self.position] if name in columns else np.full(self.runs.count, np.nan)
        )

    @property
    def outcome(self) -> Outcome:
        return next(one for one in self.protocol.outcomes if one.name == self.estimand[0])

    @property
    def primary(self) -> bool:
        return self.estimand == (self.protocol.primary.name, None, None)

    @property
    def monitored(self) -> bool:
        return self.primary and self.protocol.monitoring is not None

    @cached_property
    def rejected(self) -> Bools:
        if self.monitored:
            return np.isin(self["decision"], (EFFICACY, HARM))
        return (self["low"] > 0) | (self["high"] < 0)

    @property
    def null_holds(self) -> bool:
        contrast, monitoring = CONTRASTS[self.outcome.contrast], self.protocol.monitoring
        truth, se = mean(self["truth"]).value, mean(self["se"]).value
        if truth is None or se is None:
            return False
        gain = (truth - contrast.to_working_scale(np.array(self.protocol.null_value))) / se
        one_sided = monitoring is not None and monitoring.sides == 1
        return bool((gain * self.outcome.direction if one_sided else abs(gain)) < NEGLIGIBLE)

    def _covers(self, prefix: str = "") -> figures.Figure:
        low, high, truth = self[f"{prefix}low"], self[f"{prefix}high"], self["truth"]
        return mean(((low <= truth) & (truth <= high))[np.isfinite(low + truth)])

    def summary(self) -> EffectSummary:
        error, truth = self["estimate"] - self["truth"], mean(self["truth"]).value
        bias, below = mean(error), self["posterior_below_truth"]
        credible = np.abs(below[np.isfinite(below)] - 0.5) <= self.protocol.inference.confidence / 2
        _, covariate, level = self.estimand
        return EffectSummary(
            outcome=self.outcome.name,
            subgroup={} if covariate is None else {covariate: level or ""},
            arm=self.protocol.arm_names[self.position + 1],
            contrast=self.outcome.contrast,
            truth=None if truth is None else own_scale(CONTRASTS[self.outcome.contrast], truth),
            stopping=self._stopping()
            if self.monitored or (self.primary and self.protocol.safety)
            else (),
            adjusted=self._adjusted() if self.monitored else None,
            **fields(
                bias=bias,
                sd=figures.root_mean_square(error - (bias.value or 0)),
                rmse=figures.root_mean_square(error),
                mean_se=mean(self["se"]),
                coverage=self._covers(),
                mean_ci_width=mean(self["high"] - self["low"]),
                rejection_rate=mean(self.rejected),
                not_estimable=mean(np.isnan(self["se"])),
                posterior_coverage=mean(credible),
            ),
        )

    def _adjusted(self) -> AdjustedSummary:
        gap = self["adjusted_estimate"] - self["truth"]
        below = mean(gap[np.isfinite(gap)] < 0)
        return AdjustedSummary(
            **fields(share_below_truth=below, coverage=self._covers("adjusted_"))
        )

    def _stopping(self) -> tuple[Stop, ...]:
        look, decision, unsafe = self["look"], self["decision"], self["unsafe"] == 1
        pairs = np.unique(np.column_stack([look, decision])[np.isfinite(look)], axis=0).astype(int)
        endings: list[tuple[int | None, str, Bools]] = [
            (int(k), DECISIONS[code], (look == k) & (decision == code)) for k, code in pairs
        ]
        endings += [(None, "safety", unsafe), (None, "no_decision", np.isnan(look) & ~unsafe)]
        return tuple(
            Stop(
                look=k,
                reason=reason,
                **fields(probability=mean(ended), mean_patients=mean(self["enrolled"][ended])),
            )
            for k, reason, ended in endings
            if ended.any()
        )


def summarize(job: Job, runs: Runs) -> Simulation:
    protocol, accrual = job.population.protocol, job.population.scenario.accrual
    effects = [
        _Effect(protocol, runs, estimand, position)
        for estimand in job.truths
        for position in range(len(protocol.arms) - 1)
    ]
    primary = [one for one in effects if one.primary]
    wrongly = [one.rejected for one in primary if one.null_holds]
    patients, by_arm = runs.trial["patients"], runs.trial["counts"].sum(axis=1)
    allocation = {arm: ratio(by_arm[:, a], patients) for a, arm in enumerate(protocol.arm_names)}
    better = _better_arm(protocol, primary)
    joint = {
        key.removeprefix(JOINT): mean(one)
        for key, one in runs.trial.items()
        if key.startswith(JOINT)
    }
    return Simulation(
        runs=runs.count,
        seed=job.seed,
        better_arm=better,
        effects=tuple(one.summary() for one in primary),
        other_effects=tuple(one.summary() for one in effects if not one.primary),
        patients=_sample_size(patients),
        strata=_strata(job, runs),
        notes=_notes(job, patients),
        **fields(
            mean_patients=mean(patients),
            mean_days=mean(runs.trial["time"] / accrual.patients_per_day) if accrual else UNKNOWN,
            allocation=allocation,
            share_on_better_arm=allocation[better] if better else UNKNOWN,
            any_rejection_rate=mean(np.any([one.rejected for one in primary], axis=0)),
            familywise_error=mean(np.any(wrongly, axis=0)) if wrongly else UNKNOWN,
            simultaneous_coverage=joint,
        ),
    )


def _better_arm(protocol: Protocol, primary: list[_Effect]) -> str | None:
    truths = [mean(one["truth"]).value for one in primary]
    if None in truths:
        return None
    gains = protocol.primary.direction * np.array([0, *truths], dtype=float)
    second, first = np.argsort(gains)[-2:]
    clear = gains[first] - gains[second] > NEGLIGIBLE * (mean(primary[0]["se"]).value or 0)
    return protocol.arm_names[first] if clear else None


def _sample_size(patients: Floats) -> SampleSize:
    sizes, counts = np.unique(patients.astype(int), return_counts=True)
    return SampleSize(
        sd=float(patients.std()),
        quantiles={
            str(percent): int(np.percentile(patients, percent, method="inverted_cdf"))
            for percent in (0, 5, 25, 50, 75, 95, 100)
        },
        distribution=dict(zip(sizes.tolist(), (counts / len(patients)).tolist(), strict=True)),
    )


def _strata(job: Job, runs: Runs) -> tuple[StratumSummary, ...]:
    protocol, counts, last = (
        job.population.protocol,
        runs.trial["counts"],
        runs.trial["probabilities"],
    )
    arms, totals = list(enumerate(protocol.arm_names)), counts.sum(axis=2)
    return tuple(
        StratumSummary(
            stratum=named(protocol, stratum),
            **fields(
                share_of_patients=ratio(totals[:, s], runs.trial["patients"]),
                allocation={arm: ratio(counts[:, s, a], totals[:, s]) for a, arm in arms},
                last_probabilities={arm: mean(last[:, s, a]) for a, arm in arms},
            ),
        )
        for s, stratum in enumerate(job.strata)
    )


def _notes(job: Job, patients: Floats) -> tuple[str, ...]:
    population, protocol = job.population, job.population.protocol
    notes = list(population.pilot.notes) if population.pilot else []
    if not population.scenario.accrual and any(one.follow_up_days for one in protocol.outcomes):
        notes.append("the scenario has no accrual rate, so follow-up is taken to need no time")
    if protocol.caps.model_dump(exclude_defaults=True):
        notes.append("caps on sites and strata are not simulated")
    if protocol.monitoring and (share := float((patients == job.horizon).mean())) >= 0.01:
        notes.append(f"{share:.0%} of the runs enrolled {job.horizon:,} patients, the most allowed")
    return tuple(notes)
