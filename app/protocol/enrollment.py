"""Who may be randomized, and how many."""

from typing import Self

from pydantic import Field, model_validator

from app.protocol.covariates import Value
from app.protocol.section import Count, Label, Mistake, Number, Section, Text, require_range
from app.protocol.values import allowed_range, shown, within


class Criterion(Section):
    """A patient is eligible when the covariate lies in the range, or has one of the levels."""

    covariate: Label
    min: Number | None = None
    max: Number | None = None
    levels: tuple[Label, ...] = Field(default=(), max_length=500)
    description: Text | None = None

    @model_validator(mode="after")
    def _states_one_condition(self) -> Self:
        if bool(self.levels) == (self.min is not None or self.max is not None):
            raise Mistake("give either levels, or min and/or max")
        require_range(self.min, self.max)
        return self

    def failure(self, value: Value) -> str | None:
        """Why this value makes a patient ineligible, or None if it does not."""
        if value in self.levels:
            return None
        if isinstance(value, float) and within(value, self.min, self.max):
            return None
        needed = " or ".join(self.levels) or allowed_range(self.min, self.max)
        given = "blank" if value is None else shown(value)
        note = f" ({self.description})" if self.description else ""
        return f"not eligible: {self.covariate} is {given} and must be {needed}{note}"


class StratumCap(Section):
    stratum: dict[Label, Label] = Field(min_length=1)
    """Levels of some or all of the strata. The cap counts every patient who has them all."""
    max_patients: Count


class Caps(Section):
    per_site: Count | None = None
    sites: dict[Label, Count] = Field(default={}, max_length=1000)
    """Caps for single sites, in place of `per_site`."""
    per_stratum: Count | None = None
    strata: tuple[StratumCap, ...] = Field(default=(), max_length=1000)


class Supplies(Section):
    low_stock: Count = 4
    """In a blinded trial, warn when a site has fewer unused kits than this for any open arm."""
