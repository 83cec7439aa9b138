"""A chart with its visible caption."""

from dataclasses import dataclass

from app.charts import Axis, Chart
from app.protocol.outcomes import Outcome

_CONTRASTS = {"difference": "Difference in", "ratio": "Ratio of", "odds_ratio": "Odds ratio of"}


@dataclass(frozen=True)
class Figure:
    caption: str
    chart: Chart


def effect_axis(outcome: Outcome) -> Axis:
    name = f"{_CONTRASTS[outcome.contrast]} {outcome.label or outcome.name}"
    return Axis(f"{name} ({outcome.better} is better)", log=outcome.contrast != "difference")
