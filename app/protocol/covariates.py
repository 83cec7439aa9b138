"""Baseline measurements, which a site gives when it asks for a treatment."""

from typing import Literal, Self

from pydantic import Field, model_validator

from app.protocol.section import (
    Label,
    Mistake,
    Number,
    Section,
    Text,
    require_distinct,
    require_range,
)
from app.protocol.values import check_level, check_number

Value = float | str | None
"""A checked covariate: a number, a level, or None for a blank."""

SITE = "site"
"""A category that every trial has without declaring it: the site that randomized the patient."""


class Covariate(Section):
    type: Literal["number", "category"]
    label: Text | None = None
    """Shown on forms in place of the name."""
    min: Number | None = None
    max: Number | None = None
    levels: tuple[Label, ...] = Field(default=(), max_length=500)
    optional: bool = False
    """Whether it may be left blank."""

    @model_validator(mode="after")
    def _keys_suit_the_type(self) -> Self:
        if self.type == "number":
            if self.levels:
                raise Mistake("a number has no levels; use type: category", "levels")
            require_range(self.min, self.max)
            return self
        for key in ("min", "max"):
            if getattr(self, key) is not None:
                raise Mistake(f"a category has no {key}; use type: number", key)
        if not self.levels:
            raise Mistake("a category needs its list of levels", "levels")
        require_distinct(self.levels, "levels")
        return self

    def check(self, name: str, value: object) -> Value:
        """The value as it is stored. Raises ValueError with a message for the site."""
        if value is None:
            if self.optional:
                return None
            raise ValueError(f"{name} is required")
        if self.type == "number":
            return check_number(name, value, self.min, self.max)
        return check_level(name, value, self.levels)
