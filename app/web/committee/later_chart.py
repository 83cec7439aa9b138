"""What the later draws have given so far."""

from app.charts import Bar, BarChart
from app.web.committee.briefing import Briefing
from app.web.committee.figures import Figure
from app.web.wording import draw_name


def later_figures(briefing: Briefing) -> list[Figure]:
    if briefing.masked or briefing.latest is None:
        return []
    figures = []
    for drawn in briefing.latest.later_draws:
        caption = f"Patients by {draw_name(drawn.draw)}"
        bars = [Bar(option, patients) for option, patients in drawn.counts.items()]
        figures.append(Figure(caption, BarChart(caption, bars)))
    return figures
