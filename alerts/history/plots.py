"""The geometry of the history's plots, which templates/history/plots/ draws as SVG."""

from collections.abc import Sequence
from itertools import count, pairwise
from math import ceil, floor
from typing import Any, NamedTuple

from alerts.history.measures import ERRORS, LEAD_STARTS_S, Figures

WIDTH, HEIGHT = 480, 230
_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 468, 18, 190
_FRAME = {"width": WIDTH, "height": HEIGHT, "left": _LEFT, "right": _RIGHT, "bottom": _BOTTOM}
_ERROR_LABELS = [f"≤{ERRORS[0]}", *(f"{n:+}" if n else "0" for n in ERRORS[1:-1]), f"≥{ERRORS[-1]:+}"]
_LEAD_LABELS = ["<0", *(f"{start}–{end}" for start, end in pairwise(LEAD_STARTS_S)), f"≥{LEAD_STARTS_S[-1]}"]
_WITHIN_ONE = range(ERRORS.index(-1), ERRORS.index(1) + 1)


class Point(NamedTuple):
    x: float
    y: float
    label: str
    marked: bool


def plots_of(figures: Figures) -> dict[str, Any]:
    return {
        "errors": _bar_plot(_ERROR_LABELS, figures.errors, _WITHIN_ONE),
        "scored": _bar_plot(_ERROR_LABELS, figures.scored_errors, _WITHIN_ONE),
        "leads": _bar_plot(_LEAD_LABELS, figures.leads, range(1, len(_LEAD_LABELS))),
    }


def _bar_plot(labels: Sequence[str], counts: Sequence[int], good: range) -> dict[str, Any] | None:
    """`good` holds the places of the bars that are as they should be. None when there is nothing to draw."""
    if not any(counts):
        return None
    step = WIDTH / len(counts)
    heights = [round((_BOTTOM - _TOP - 8) * number / max(counts), 1) for number in counts]
    bars = [
        {
            "label": label,
            "count": f"{number:,}",
            "good": place in good,
            "x": round(step * (place + 0.15), 1),
            "middle": round(step * (place + 0.5), 1),
            "top": round(_BOTTOM - height, 1),
            "height": height,
        }
        for place, (label, number, height) in enumerate(zip(labels, counts, heights, strict=True))
    ]
    return _FRAME | {"bars": bars, "bar_width": round(step * 0.7, 1)}


def line_plot(
    points: Sequence[Point], y_ticks: dict[int, str] | None, levels: Sequence[tuple[str, str, float]]
) -> dict[str, Any] | None:
    """A level is a CSS class, a label and where to draw a line across.

    With `y_ticks` the values are classes, each of which holds until the next.
    """
    if not points:
        return None
    x_ticks = _ticks([0, *(point.x for point in points)])
    segment = "H{}V{}" if y_ticks else "L{} {}"
    y_ticks = y_ticks or _ticks([0, *(point.y for point in points)])

    def across(x: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (x - min(x_ticks)) / (max(x_ticks) - min(x_ticks)), 1)

    def up(y: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (y - min(y_ticks)) / (max(y_ticks) - min(y_ticks)), 1)

    placed = [point._replace(x=across(point.x), y=up(point.y)) for point in sorted(points, key=lambda p: p.x)]
    return _FRAME | {
        "points": placed,
        "path": f"M{placed[0].x} {placed[0].y}" + "".join(segment.format(p.x, p.y) for p in placed[1:]),
        "x_ticks": [(across(x), label) for x, label in x_ticks.items()],
        "y_ticks": [(up(y), label) for y, label in y_ticks.items()],
        "levels": [(kind, label, up(y)) for kind, label, y in levels],
    }


def _ticks(values: Sequence[float]) -> dict[int, str]:
    """Two to seven round numbers that take in the values."""
    low, high = min(values), max(values)
    steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    step = next(step for step in steps if high - low <= 5 * step)
    first = floor(low / step)
    return {n * step: str(n * step) for n in range(first, max(ceil(high / step), first + 1) + 1)}
