"""The axis along the foot of a chart."""

from app.charts.axes import Scale
from app.charts.canvas import Anchor, Canvas
from app.charts.lettering import LINE_HEIGHT, NARROWEST, text_width, wrap
from app.charts.pens import AXIS, FAINT_TEXT


def draw_ruler(canvas: Canvas, x: Scale, top: float) -> float:
    """Draws the line, ticks and label at `top`, and returns where they end."""
    canvas.segment((x.start, top), (x.end, top), AXIS)
    taken = -NARROWEST
    for tick in x.ticks:
        canvas.segment((x(tick), top), (x(tick), top + 4), AXIS)
        label, at = x.label(tick), x(tick) * NARROWEST / 100
        width = text_width(label)
        anchor: Anchor = "end" if at + width / 2 > NARROWEST else "middle"
        left = at - (width if anchor == "end" else width / 2)
        if left >= taken:
            canvas.text((x(tick), top + 17), label, anchor=anchor, colour=FAINT_TEXT)
            taken = round(left + width) + 2
    bottom = top + 19
    middle = (x.start + x.end) / 2
    for line in wrap(x.axis.label, 2 * (100 - middle) * NARROWEST / 100):
        bottom += LINE_HEIGHT
        canvas.text((middle, bottom), line, anchor="middle", colour=FAINT_TEXT)
    return bottom + 5
