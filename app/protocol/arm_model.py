"""Arms that stand for doses or settings of factors, and a regression of their means on those."""

import math
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from app.protocol.section import Label, Mistake, Section, Text, require_distinct, require_known
from app.protocol.terms import Term, parse_term

if TYPE_CHECKING:
    from app.protocol.trial import Protocol

DOSE = "dose"
BEST_DOSE = "best_dose"
_CURVES = (("dose",), ("dose", "dose^2"))


class ArmModel(Section):
    """A working model: it summarises the arms' means, each counting equally, and need not fit."""

    terms: tuple[Text, ...] = Field(min_length=1, max_length=31)
    """Such as dose, dose^2, a and a:b. The intercept is always in."""
    target: Text | None = None
    """`best_dose`, or one of the terms. An adaptive design minimises its variance. A term's
    coefficient is also what is monitored, in place of each arm against the control."""
    by: Label | None = None
    """One of the strata. The model is also fitted at each of its levels."""

    @property
    def parsed(self) -> tuple[Term, ...]:
        return tuple(map(parse_term, self.terms))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(str, self.parsed))

    @property
    def is_dose_curve(self) -> bool:
        return tuple(sorted(self.names)) in _CURVES

    @property
    def target_term(self) -> str | None:
        return None if self.target in (None, BEST_DOSE) else str(parse_term(self.target or ""))

    def row(self, settings: dict[str, float]) -> list[float]:
        """The intercept, then each term, at these settings. One that is absent is zero."""
        terms = (
            math.prod(settings.get(name, 0) ** power for name, power in t.factors)
            for t in self.parsed
        )
        return [1.0, *terms]


def check_arm_model(protocol: "Protocol") -> None:
    first = protocol.arms[0].settings
    for position, arm in enumerate(protocol.arms):
        if arm.settings.keys() != first.keys():
            message = "every arm must have a dose, or none; and all the same factors"
            raise Mistake(message, "arms", position)
        if {DOSE, "arm"} & arm.factors.keys() or set(":^") & set("".join(arm.factors)):
            message = "a factor cannot be named dose or arm, or hold : or ^"
            raise Mistake(message, "arms", position, "factors")
    model = protocol.arm_model
    if model is None:
        return
    first = {name: 0 for regimen in protocol.regimens for name in regimen.settings}
    for position, text in enumerate(model.terms):
        path = ("arm_model", "terms", position)
        try:
            term = parse_term(text)
        except Mistake as mistake:
            raise Mistake(str(mistake), *path) from None
        for name in (*(name for name, _ in term.factors), *(["arm"] if term.by_arm else [])):
            require_known(name, first, "the dose or a factor of the arms", *path)
    require_distinct(model.names, "arm_model", "terms")
    rows = np.array([model.row(regimen.settings) for regimen in protocol.regimens])
    if np.linalg.matrix_rank(rows / np.maximum(np.abs(rows).max(axis=0), 1e-300)) < rows.shape[1]:
        raise Mistake("the arms' settings cannot tell these terms apart", "arm_model", "terms")
    _check_target(protocol, model)
    if model.by is not None:
        declared = [name for name in protocol.strata if name in protocol.covariates]
        require_known(model.by, declared, "a covariate among the strata", "arm_model", "by")


def _check_target(protocol: "Protocol", model: ArmModel) -> None:
    path, allocation = ("arm_model", "target"), protocol.allocation
    if model.target is None:
        return
    if model.target == BEST_DOSE and not model.is_dose_curve:
        raise Mistake("the best dose needs the terms [dose] or [dose, dose^2]", *path)
    try:
        require_known(model.target_term or BEST_DOSE, (*model.names, BEST_DOSE), "a term")
    except Mistake as mistake:
        raise Mistake(str(mistake), *path) from None
    if allocation.objective != "variance" or allocation.weights:
        raise Mistake("a target takes the place of the allocation's objective and weights", *path)
