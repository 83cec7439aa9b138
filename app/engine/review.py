"""One analysis of a batch of trials: the step that the simulator and a live trial share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from app.engine.adaptation import accrued, adapted
from app.engine.arm_model import Coefficients
from app.engine.cohort import Cohort
from app.engine.data import TrialData
from app.engine.effects import Effects
from app.engine.estimation import Estimation
from app.engine.noise import Noise
from app.engine.policy import Policy
from app.engine.safety import Verdict, verdicts
from app.engine.targets import Target
from app.engine.working_models import Rung, observation_models, outcome_models
from app.protocol import Protocol
from app.stats.arrays import Bools, Floats, select
from app.stats.models.fallback import FallbackFit


@dataclass(frozen=True)
class Models:
    """For each outcome, the models of its value and of its being observed."""

    outcome: tuple[tuple[Rung, ...], ...]
    observation: tuple[tuple[Rung, ...], ...]

    @classmethod
    def of(cls, protocol: Protocol, cohort: Cohort) -> "Models":
        return cls(
            tuple(outcome_models(protocol, cohort, one) for one in protocol.outcomes),
            tuple(observation_models(protocol, cohort, one) for one in protocol.outcomes),
        )


@dataclass(frozen=True)
class Review:
    """Nothing is computed until it is asked for, so a new design alone costs little."""

    protocol: Protocol
    models: Models
    data: TrialData
    previous: Mapping[str, FallbackFit] = field(default_factory=dict, repr=False)
    """The `fits` of an earlier analysis of the same runs. They save work."""

    @property
    def fits(self) -> dict[str, FallbackFit]:
        early = {"early": self._early.fit} if self.protocol.allocation.dilute else {}
        return {"primary": self.primary.fit, **early}

    @cached_property
    def estimations(self) -> tuple[Estimation, ...]:
        data, models = self.data, self.models
        return tuple(
            Estimation(
                self.protocol,
                outcome,
                data.cohort,
                data.samples[position],
                data.offered,
                data.sets,
                models.outcome[position],
                models.observation[position],
                (lambda: self._reference) if position == 0 else (lambda: self._ratio.table),
                lambda: self._newest,
                self.previous.get("primary") if position == 0 else None,
            )
            for position, outcome in enumerate(self.protocol.outcomes)
        )

    @property
    def primary(self) -> Estimation:
        return self.estimations[0]

    @cached_property
    def monitored(self) -> Effects:
        """In the order of `Protocol.comparisons`."""
        term = self.protocol.target_term
        return Coefficients.of(self.primary, (term,)) if term else self.primary

    def release(self) -> None:
        """Free the arrays now. The estimations refer back to this review, and such a cycle would
        otherwise wait for the garbage collector, which does not see how large they are."""
        for name in ("estimations", "monitored", "_ideal", "_early"):
            vars(self).pop(name, None)

    @cached_property
    def verdicts(self) -> tuple[Verdict, ...]:
        return tuple(verdicts(self.protocol, self.data))

    def next_policy(self, policy: Policy, also_closed: Bools | None = None) -> Policy:
        """`also_closed` (R, S, K) holds arms that a committee closes at this analysis."""
        protocol, cohort = self.protocol, self.data.cohort
        policy = accrued(protocol, policy, cohort)
        for verdict in self.verdicts:
            policy = policy.closing(verdict.closed)
        if also_closed is not None:
            policy = policy.closing(also_closed)
        if cohort.patients < protocol.allocation.burn_in:
            return policy
        target = self._ideal
        if not policy.is_open.all():
            target = replace(target, is_open=policy.is_open)
        return adapted(protocol, policy, target, cohort)

    @cached_property
    def _ratio(self) -> Policy:
        return Policy.initial(self.protocol, self.data.cohort.runs, len(self.data.cohort.strata))

    @cached_property
    def _ideal(self) -> Target:
        return Target(self.protocol, tuple(map(Noise, self.estimations)), self._ratio.is_open)

    @cached_property
    def _newest(self) -> Floats:
        """g_n. It follows from the data alone, so an export gives the service's own estimate."""
        free = self.protocol.allocation.model_copy(update={"max_step": None, "catch_up": False})
        protocol, cohort = self.protocol.model_copy(update={"allocation": free}), self.data.cohort
        policy = adapted(protocol, self._ratio, self._ideal, cohort)
        return policy.probabilities(protocol, cohort).swapaxes(1, 2)

    @cached_property
    def _reference(self) -> Floats:
        """g_ref: the arms' ratio, or the best design for the first quarter (CvdL section 7.2)."""
        if not self.protocol.allocation.dilute:
            return self._ratio.table
        return Target(self.protocol, (Noise(self._early),), self._ratio.is_open).table

    @cached_property
    def _early(self) -> Estimation:
        """On the first quarter of the patients enrolled."""
        quarter = -(-self.data.cohort.patients // 4)
        return replace(
            self.primary,
            cohort=self.data.cohort.part(0, quarter),
            sample=select(self.data.samples[0], np.s_[:, :quarter]),
            reference=lambda: self._ratio.table,
            previous=self.previous.get("early"),
        )
