"""What is measured after treatment, and the working model that adjusts it."""

from typing import Literal, Self

from pydantic import Field, model_validator

from app.protocol.section import (
    Label,
    Mistake,
    Number,
    Section,
    Text,
    as_text,
    require_distinct,
    require_range,
)
from app.protocol.values import check_number, shown

Family = Literal["normal", "binomial", "poisson", "gamma", "inverse_gaussian"]
Contrast = Literal["difference", "ratio", "odds_ratio"]

_FAMILIES: dict[str, tuple[Family, ...]] = {
    "continuous": ("normal", "gamma", "inverse_gaussian"),
    "binary": ("binomial", "normal"),
    "count": ("poisson", "normal"),
}


class WorkingModel(Section):
    kind: Literal["glm", "stratified"] = "glm"
    family: Family | None = None
    """Follows the outcome's type unless given. Each family has its canonical link."""
    terms: tuple[Text, ...] = Field(default=(), max_length=200)
    """Such as age, age^2, a:b and arm:age. The intercept and the arm are always in."""


class Outcome(Section):
    name: Label
    type: Literal["continuous", "binary", "count"]
    label: Text | None = None
    """Shown on forms and charts in place of the name."""
    better: Literal["higher", "lower"] = "higher"
    contrast: Contrast = "difference"
    levels: tuple[Label, ...] | None = Field(default=None, min_length=2, max_length=2)
    """The non-event, then the event, for a binary outcome that is not coded 0 and 1."""
    follow_up_days: Number = Field(default=0, ge=0, le=36_500)
    """A patient enters analyses this long after randomization, even if the outcome came early."""
    grace_days: Number = Field(default=0, ge=0, le=36_500)
    """An unreported outcome is overdue this long after follow-up ends."""
    min: Number | None = None
    max: Number | None = None
    event: Text | None = None
    """The REDCap event whose row holds this outcome."""
    model: WorkingModel = WorkingModel()

    @model_validator(mode="after")
    def _keys_suit_the_type(self) -> Self:
        if self.type == "binary":
            require_distinct(self.levels or (), "levels")
            for key in ("min", "max"):
                if getattr(self, key) is not None:
                    raise Mistake(f"a binary outcome has no {key}", key)
        elif self.levels:
            raise Mistake("only a binary outcome has levels", "levels")
        elif self.contrast == "odds_ratio":
            raise Mistake("an odds ratio needs a binary outcome", "contrast")
        require_range(self.min, self.max)
        suitable = _FAMILIES[self.type] if self.model.kind == "glm" else ("normal",)
        if self.model.family not in (None, *suitable):
            raise Mistake(
                f"a {self.model.kind} model of a {self.type} outcome takes {', '.join(suitable)}",
                "model",
                "family",
            )
        return self

    @property
    def family(self) -> Family:
        if self.model.kind == "stratified":
            return "normal"
        return self.model.family or _FAMILIES[self.type][0]

    @property
    def no_effect(self) -> float:
        return 0.0 if self.contrast == "difference" else 1.0

    @property
    def direction(self) -> int:
        """+1 when a larger contrast favours the treatment, -1 when a smaller one does."""
        return 1 if self.better == "higher" else -1

    def check(self, value: object) -> float | None:
        """The number that is analysed (1 for an event), or None for a missing outcome.

        Raises ValueError with a message for the site.
        """
        if value is None:
            return None
        if self.type == "binary":
            return self._check_binary(value)
        low = max(self.min or 0, 0) if self.type == "count" else self.min
        number = check_number(self.name, value, low, self.max)
        if self.type == "count" and not number.is_integer():
            raise ValueError(f"{self.name} is {shown(value)}; a count is a whole number")
        return number

    def show(self, number: float | None) -> float | int | str | None:
        """The reverse of `check`: the value as a site would report it."""
        if number is None or self.type == "continuous":
            return number
        return self.levels[int(number)] if self.levels else int(number)

    def _check_binary(self, value: object) -> float:
        levels = self.levels or ("0", "1")
        if (text := as_text(value)) in levels:
            return float(levels.index(text))
        if isinstance(value, bool) and not self.levels:
            return float(value)
        raise ValueError(
            f"{self.name} is {shown(value)}; the protocol allows {' or '.join(levels)}"
        )
