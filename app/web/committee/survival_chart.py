"""Each arm's adjusted survival, with the numbers at risk."""

from app.charts import Axis, Footer, Line, Plot
from app.engine.results import OutcomeResult
from app.web.committee.briefing import Briefing
from app.web.committee.figures import Figure
from app.web.wording import count, label_in


def survival_figures(briefing: Briefing, result: OutcomeResult) -> list[Figure]:
    by_arm = {curve.arm: curve for curve in result.survival_curves}
    curves = [(arm, by_arm[arm.name]) for arm in briefing.regimens if arm.name in by_arm]
    if not curves:
        return []
    name, times = label_in(result.name, briefing.protocol), result.at_risk_times
    lowest = min(min(curve.survival) for _, curve in curves)
    description = "; ".join(
        f"{arm.label}: {curve.survival[-1]:.0%} at time {curve.times[-1]:g}, "
        f"with {', '.join(map(str, curve.at_risk))} at risk"
        for arm, curve in curves
    )
    chart = Plot(
        f"Survival curves of {name}",
        Axis(name, low=0, high=times[-1], marks=times),
        # Curves of a rare event would otherwise lie on top of each other.
        Axis("Free of the event", low=0.8 if lowest > 0.85 else 0, high=1, percent=True),
        [Line(curve.times, curve.survival, arm.label, arm.pen, step=True) for arm, curve in curves],
        description,
        footers=[
            Footer(f"At risk: {arm.label}", times, [count(n) for n in curve.at_risk])
            for arm, curve in curves
        ],
    )
    return [Figure(f"Survival: {name}", chart)]
