"""The part of a protocol that every role may read, from which forms are built."""

from pydantic import BaseModel

from app.protocol.covariates import Covariate
from app.protocol.enrollment import Criterion
from app.protocol.outcomes import Outcome


class FormPlan(BaseModel, frozen=True):
    covariates: dict[str, Covariate]
    eligibility: tuple[Criterion, ...]
    outcomes: tuple[Outcome, ...]
    """For a blinded role, how each is analysed is withheld and has its default."""
    registers_units: bool
    """Whether units wait in a cohort to be matched, in place of being randomized at once."""
