"""The group-sequential plan: when to look, and how error is spent."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from app.protocol.section import Count, Mistake, Number, Section

MAX_LOOKS = 25


class Spending(Section):
    spending: Literal["power", "obrien_fleming", "pocock", "hwang_shih_decani"]
    parameter: Number | None = Field(default=None, ge=-20, le=20)
    """The exponent of `power`, or the gamma of `hwang_shih_decani`."""

    @model_validator(mode="after")
    def _parameter_suits_the_family(self) -> Self:
        if self.spending in ("obrien_fleming", "pocock"):
            if self.parameter is not None:
                raise Mistake(f"{self.spending} spending takes no parameter", "parameter")
        elif self.parameter is None:
            raise Mistake(f"{self.spending} spending needs a parameter", "parameter")
        elif self.spending == "power" and self.parameter < 0.1:
            raise Mistake("the exponent of power spending must be at least 0.1", "parameter")
        return self


class Futility(Spending):
    binding: bool = False
    """A binding bound cannot be overruled; in return the efficacy bounds are a little lower."""


class Monitoring(Section):
    alpha: Number = Field(ge=1e-6, lt=0.5)
    """The type I error, over both sides and all treatment arms together."""
    sides: Literal[1, 2] = 1
    power: Number = Field(default=0.9, ge=0.5, le=0.9999)
    null_value: Number | None = None
    """On the contrast's own scale: no effect unless given. A margin makes it non-inferiority."""
    alternative: Number
    """The effect at which each comparison has the stated power, on the contrast's own scale."""
    looks: tuple[Number, ...] = Field(default=(1.0,), min_length=1, max_length=MAX_LOOKS)
    """Fractions of the maximum information, rising to 1."""
    looks_at_patients: tuple[Count, ...] = Field(default=(), max_length=MAX_LOOKS)
    """In place of `looks`: numbers of patients past follow-up or, if there is none, of outcomes."""
    efficacy: Spending = Spending(spending="obrien_fleming")
    futility: Futility | None = None
    min_outcomes: Count = 5
    """No look before the last until each arm compared has this many outcomes. A binary outcome
    also needs this many events and non-events in the two arms together, and a count as many
    events."""
    on_crossing: Literal["pause", "notify"] = "pause"

    @model_validator(mode="after")
    def _looks_rise(self) -> Self:
        if self.looks_at_patients and self.looks != (1.0,):
            raise Mistake("give either looks or looks_at_patients", "looks_at_patients")
        key = "looks_at_patients" if self.looks_at_patients else "looks"
        for position, (earlier, later) in enumerate(pairwise((0, *getattr(self, key)))):
            if later <= earlier:
                raise Mistake(f"looks must rise: {later:g} is not above {earlier:g}", key, position)
        if self.looks[-1] != 1:
            raise Mistake("the last look must be at fraction 1", "looks", len(self.looks) - 1)
        return self

    @property
    def fractions(self) -> tuple[float, ...]:
        counts = self.looks_at_patients
        return tuple(count / counts[-1] for count in counts) or self.looks
