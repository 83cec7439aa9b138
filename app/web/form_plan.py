"""The part of a protocol that every role may read, from which forms are built."""

from pydantic import BaseModel

from app.protocol.covariates import Covariate
from app.protocol.enrollment import Criterion
from app.protocol.later_draws import Interim


class FormOutcome(BaseModel, frozen=True):
    """How an outcome is reported. How it is analysed is withheld from blinded roles."""

    name: str
    type: str
    label: str | None
    levels: tuple[str, ...] | None
    min: float | None
    max: float | None
    follow_up_days: float
    horizon: float | None
    per_person: bool


class FormPlan(BaseModel, frozen=True):
    covariates: dict[str, Covariate]
    interim: dict[str, Interim]
    eligibility: tuple[Criterion, ...]
    outcomes: tuple[FormOutcome, ...]
    registers_units: bool
    """Whether units wait in a cohort to be matched, in place of being randomized at once."""
    later_draws: tuple[str, ...]
    costly: tuple[str, ...]
    """Values that are wanted only where a draw orders them."""
