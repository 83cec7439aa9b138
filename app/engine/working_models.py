"""The models that are tried for an outcome, from the protocol's own down to the arms' plain means.

A model with too few outcomes for its coefficients fits the noise and understates the variance.
The estimate is consistent under every model here, so stepping down costs precision alone.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from app.engine.cohort import STRATUM, Cohort
from app.engine.columns import Column, Layout, layout_of
from app.protocol import Protocol
from app.protocol.later_draws import SECOND_STAGE
from app.protocol.outcomes import Outcome
from app.protocol.terms import Term, parse_term
from app.stats.arrays import Floats
from app.stats.models.fallback import Candidate
from app.stats.models.families import FAMILIES
from app.stats.models.fit import Model
from app.stats.models.glm import fit_glm
from app.stats.models.lasso import Lasso
from app.stats.models.stratified import fit_stratified
from app.stats.models.survival import Survival
from app.stats.sample import Sample

OUTCOMES_PER_COEFFICIENT = 3
EVENTS_PER_COEFFICIENT = 2
"""Of a binary outcome's rarer class. A hazard needs twice as many."""
OUTCOMES_PER_BALANCING_SLOPE = 10
"""For effects of the balancing factors that differ by arm, which the protocol did not ask for."""
MISSING_PER_COEFFICIENT = 4
LASSO_OUTCOMES_PER_ARM = 15

_GLMS: dict[str, Model] = {name: partial(fit_glm, family) for name, family in FAMILIES.items()}


@dataclass(frozen=True)
class Rung:
    description: str
    model: Model
    layout: Layout
    needs: float
    needs_per_stratum: float = 0
    """For each stratum with a patient, beyond the first."""

    def candidate(self, cohort: Cohort) -> Candidate:
        def needs() -> Floats | float:
            if not self.needs_per_stratum:
                return self.needs
            return self.needs + self.needs_per_stratum * (cohort.occupied_strata - 1.0)

        return Candidate(self.model, partial(self.layout.basis, cohort), needs)


PLAIN_MEANS = Rung("the arm alone", _GLMS["normal"], Layout(((),), 1), 0)


def evidence(outcome: Outcome, sample: Sample) -> Floats:
    """What `Rung.needs` counts: outcomes, of which events may be the limit."""
    outcomes = np.count_nonzero(sample.observed, axis=1).astype(float)
    if not outcome.counts_events or outcome.type == "count":
        return np.asarray(outcomes)
    events = np.count_nonzero(sample.observed & (sample.outcome > 0), axis=1)
    rarer = np.minimum(events, outcomes - events) if outcome.type == "binary" else events / 2
    return np.asarray(
        np.minimum(outcomes, rarer * OUTCOMES_PER_COEFFICIENT / EVENTS_PER_COEFFICIENT)
    )


@dataclass(frozen=True)
class _Ladder:
    protocol: Protocol
    cohort: Cohort
    outcome: Outcome

    @property
    def arms(self) -> int:
        return len(self.protocol.arms)

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(map(parse_term, self.outcome.model.terms))

    @property
    def balanced(self) -> tuple[str, ...]:
        """What blocks or minimization balance. Left out of the model, it would make the estimate
        more precise than its standard error says."""
        match self.protocol.allocation.first_method:
            case "blocks":
                return self.protocol.strata
            case "minimization":
                return tuple(self.protocol.minimization_factors)
        return ()

    def layout(self, terms: Iterable[Term]) -> Layout:
        return layout_of(self.protocol, self.cohort, tuple(terms))

    def glm(self, description: str, terms: Iterable[Term], family: str | None = None) -> Rung:
        layout, model = self.layout(terms), _GLMS[family or self.outcome.family]
        needs = OUTCOMES_PER_COEFFICIENT * layout.coefficients(self.arms)
        return Rung(description, model, layout, needs)

    def glms(self) -> list[Rung]:
        terms, own = self.terms, self.glm("the protocol's terms alone", self.terms)
        margins = [Term.of(name) for name in self.balanced]
        rungs = []
        if self.protocol.allocation.first_method == "blocks" and margins:
            others = [term for term in terms if term not in margins]
            for by_arm, cost in (
                (True, OUTCOMES_PER_BALANCING_SLOPE * self.arms),
                (False, OUTCOMES_PER_COEFFICIENT),
            ):
                layout = self.layout([*others, Term.of(STRATUM, by_arm)])
                text = "the terms and the strata, with one effect of the arm"
                rungs.append(Rung(text, own.model, layout, own.needs, cost))
        elif margins:
            layout = self.layout([*terms, *(Term.of(name, True) for name in self.balanced)])
            extra = layout.coefficients(self.arms) - own.layout.coefficients(self.arms)
            rungs.append(
                Rung("", own.model, layout, own.needs + OUTCOMES_PER_BALANCING_SLOPE * extra)
            )
        rungs.append(
            self.glm("the terms and the main effects of what is balanced", [*terms, *margins])
        )
        mains = (Term.of(name) for term in terms for name, _ in term.factors)
        return [*rungs, own, self.glm("the main effects of the protocol's terms", mains)]

    def stratified(self) -> list[Rung]:
        strata = self.protocol.strata
        margins = [Term.of(name) for name in self.balanced if name not in strata]
        layout = replace(self.layout([*self.terms, *margins]), stratified=True)
        needs = OUTCOMES_PER_COEFFICIENT * layout.coefficients(self.arms)
        pooled = [*self.terms, *margins, *map(Term.of, strata)]
        return [
            Rung("", fit_stratified, layout, needs, needs),
            self.glm("one linear model for all strata", pooled),
            self.glm("one linear model of the terms, without the strata", self.terms),
        ]

    def lasso(self) -> list[Rung]:
        model, outcome = self.outcome.model, self.outcome
        terms = self.terms or tuple(
            map(Term.of, (*self.protocol.covariates, *self.protocol.costly_covariates))
        )
        terms += tuple(Term.of(name, bool(self.terms)) for name in self.balanced)
        low = outcome.min if outcome.type == "continuous" else outcome.min or 0
        high = 1 if outcome.type == "binary" else outcome.max
        lasso = Lasso(model.folds, model.seed, not self.terms, low, high)
        layout = layout_of(self.protocol, self.cohort, terms, every_level=True)
        return [Rung("", lasso, layout, LASSO_OUTCOMES_PER_ARM * self.arms)]


_KINDS: dict[str, Callable[[_Ladder], list[Rung]]] = {
    "glm": _Ladder.glms,
    "stratified": _Ladder.stratified,
    "lasso": _Ladder.lasso,
}


def has_stand_in(protocol: Protocol, outcome: Outcome) -> bool:
    """Whether later draws hide part of the outcome, so that a stand-in replaces it."""
    if protocol.second_stage:
        return outcome.type != "time_to_event"
    return outcome.type == "onset" or (protocol.subsamples_outcome and outcome is protocol.primary)


def outcome_models(protocol: Protocol, cohort: Cohort, outcome: Outcome) -> tuple[Rung, ...]:
    if has_stand_in(protocol, outcome):
        # A stand-in has the outcome's mean, but not its range.
        model = outcome.model.model_copy(update={"family": None})
        outcome = outcome.model_copy(
            update={"type": "continuous", "min": None, "max": None, "model": model}
        )
    ladder = _Ladder(protocol, cohort, outcome)
    rungs = _distinct(_KINDS[outcome.model.kind](ladder), PLAIN_MEANS)
    return _of_hazards(ladder, rungs) if outcome.type == "time_to_event" else rungs


def _of_hazards(ladder: _Ladder, rungs: tuple[Rung, ...]) -> tuple[Rung, ...]:
    """The same terms, as models of the hazard. The last is Kaplan-Meier's."""
    restricted_mean = ladder.outcome.summary == "restricted_mean"
    censoring = ladder.layout(map(parse_term, ladder.outcome.model.censoring_terms)).columns

    def of_hazard(rung: Rung, further: tuple[Column, ...]) -> Rung:
        own = rung.layout.columns
        layout = replace(rung.layout, columns=tuple(dict.fromkeys((*own, *further))))
        interim = ladder.protocol.interim
        days = (
            max((interim[name].at for name, _ in column if name in interim), default=0)
            for column in layout.columns[1:]
        )
        return replace(rung, model=Survival(restricted_mean, len(own), tuple(days)), layout=layout)

    return _distinct([of_hazard(rung, censoring) for rung in rungs], of_hazard(PLAIN_MEANS, ()))


def observation_models(
    protocol: Protocol, cohort: Cohort, outcome: Outcome, further: Sequence[Term] = ()
) -> tuple[Rung, ...]:
    """Logistic models of whether the outcome is observed; they need missing outcomes."""
    ladder, also = _Ladder(protocol, cohort, outcome), " and the censoring terms" * bool(further)
    used = (*protocol.model_covariates(outcome), *protocol.strata)
    rungs = [
        ladder.glm(
            description + also,
            [
                *(Term.of(name, by_arm) for name in names),
                *(replace(one, by_arm=one.by_arm or by_arm) for one in further),
            ],
            "binomial",
        )
        for description, names, by_arm in (
            ("all covariates, by arm", tuple(protocol.covariates), True),
            ("the arm and all covariates", tuple(protocol.covariates), False),
            ("the arm, the strata and the working model's covariates", used, False),
            ("the arm", (), False),
        )
    ]
    scale = MISSING_PER_COEFFICIENT / OUTCOMES_PER_COEFFICIENT
    last = replace(PLAIN_MEANS, model=_GLMS["binomial"])
    return _distinct([replace(rung, needs=rung.needs * scale) for rung in rungs], last)


@dataclass(frozen=True)
class Ladders:
    """All that is fitted for one outcome."""

    outcome: tuple[Rung, ...]
    observation: tuple[Rung, ...]
    """On what is known at baseline."""
    dropout: tuple[Rung, ...]
    """With the censoring terms, for patients whose interim measurements are in. May be empty."""

    @classmethod
    def of(cls, protocol: Protocol, cohort: Cohort, outcome: Outcome) -> "Ladders":
        further = [*map(parse_term, outcome.model.censoring_terms)] * (
            outcome.type != "time_to_event"
        )
        if further and protocol.second_stage:
            further.append(Term.of(SECOND_STAGE))
        return cls(
            outcome_models(protocol, cohort, outcome),
            observation_models(protocol, cohort, outcome),
            observation_models(protocol, cohort, outcome, further) if further else (),
        )


def _distinct(rungs: list[Rung], last: Rung) -> tuple[Rung, ...]:
    """A model of the arm alone gives the plain means whatever its family."""
    kept: dict[Layout, Rung] = {}
    for rung in rungs:
        if rung.layout != last.layout:
            kept.setdefault(rung.layout, rung)
    return (*kept.values(), last)
