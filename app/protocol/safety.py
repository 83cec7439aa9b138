"""Rules that close a treatment arm when an outcome shows harm."""

from pydantic import Field

from app.protocol.section import Count, Label, Number, Section


class SafetyRule(Section):
    """Closes an arm once its mean is shown to be worse than `limit`."""

    outcome: Label
    limit: Number
    """The worst acceptable mean, or with `versus_control` the worst acceptable difference."""
    versus_control: bool = False
    within: Label | None = None
    """One of the strata. The rule then judges, and closes, each of its levels apart."""
    confidence: Number = Field(default=0.99, ge=0.5, le=0.999999)
    """One-sided, at each analysis."""
    min_outcomes: Count = 10
    """In the arm, and in the control if it is compared."""
