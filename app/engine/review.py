"""One analysis of a batch of trials: the step that the simulator and a live trial share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from app.engine.adaptation import accrued, adapted
from app.engine.arm_model import Coefficients
from app.engine.cohort import Category
from app.engine.data import TrialData
from app.engine.effects import Effects
from app.engine.estimation import Estimation
from app.engine.later.adapting import adapted_later
from app.engine.later.rules import with_later_draws
from app.engine.noise import Noise
from app.engine.policy import Policy
from app.engine.safety import Verdict, verdicts
from app.engine.targets import Target
from app.engine.working_models import Ladders
from app.protocol import Protocol
from app.protocol.later_draws import NOTHING, SECOND_STAGE
from app.stats.arrays import Bools, Floats, select
from app.stats.models.fallback import FallbackFit


@dataclass(frozen=True)
class Review:
    """Nothing is computed until it is asked for, so a new design alone costs little."""

    protocol: Protocol
    data: TrialData
    previous: Mapping[str, FallbackFit] = field(default_factory=dict, repr=False)
    """The `fits` of an earlier analysis of the same runs. They save work."""

    @property
    def fits(self) -> dict[str, FallbackFit]:
        early = {"early": self._early.fit} if self.protocol.allocation.dilute else {}
        return {"primary": self.primary.fit, **early}

    @cached_property
    def estimations(self) -> tuple[Estimation, ...]:
        return tuple(with_later_draws(one, self.data.later) for one in self._plain)

    @cached_property
    def _plain(self) -> tuple[Estimation, ...]:
        """As if the first arm were the only draw."""
        protocol, data, cohort = self.protocol, self.data, self.data.cohort
        if protocol.second_stage and data.later:
            levels = (NOTHING, *protocol.second_stage.options)
            cohort = cohort.including({SECOND_STAGE: Category(levels, data.later.option[:, 0] + 1)})
        # Running sums carry over only while earlier patients' columns and outcomes stay put.
        previous = None if protocol.interim or data.later else self.previous.get("primary")
        return tuple(
            Estimation(
                protocol,
                outcome,
                cohort,
                data.samples[position],
                data.offered,
                data.sets,
                Ladders.of(protocol, cohort, outcome),
                (lambda: self._reference) if position == 0 else (lambda: self._ratio.table),
                lambda: self._newest,
                previous if position == 0 else None,
            )
            for position, outcome in enumerate(protocol.outcomes)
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
        for name in ("estimations", "_plain", "monitored", "_ideal", "_early"):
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
        if self.data.later:
            policy = adapted_later(policy, self._plain[0], self.primary, self.data.later)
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
