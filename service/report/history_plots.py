"""A monitor's readings in order, against its baseline."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from markupsafe import Markup

from api_schemas.monitors import BaselineEigenvalue, MonitorState
from service.report.canvas import BLUE, GREY, INK, ORANGE, figure, legend, to_svg

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Colour and marker, so that the states differ in grey too.
MARKS: dict[MonitorState, tuple[str, str]] = {
    "learning": (GREY, "s"),
    "steady": (INK, "o"),
    "changed": (ORANGE, "^"),
    "unknown": (GREY, "x"),
}
# Beyond this many readings, marks are drawn small.
CROWDED = 60


class Point(NamedTuple):
    reading: int
    state: MonitorState
    value: float


def history_plot(
    points: Sequence[Point], numbers: range, baseline: Sequence[BaselineEigenvalue], since: int = 0
) -> Markup:
    """Moduli over the readings `numbers`, with the baseline's bands from reading `since` on."""
    margin = max(0.6, 0.02 * len(numbers))
    left, right = numbers[0] - margin, numbers[-1] + margin
    reach = (since - 0.5 if since > numbers[0] else left, right)
    with figure(270) as drawn:
        axes = drawn.add_subplot()
        for each in baseline:
            usual = abs(complex(each.re, each.im))
            low, high = usual - each.tolerance, usual + each.tolerance
            axes.fill(np.repeat(reach, 2), (low, high, high, low), fc=(BLUE, 0.12), lw=0)
            axes.plot(reach, (usual, usual), color=BLUE, lw=0.8)
        _marks(axes, points, size=2.5 if len(numbers) > CROWDED else 5)
        axes.set(xlim=(left, right), xlabel="Reading number", ylabel="|λ| (edge weight)")
        axes.locator_params(axis="x", integer=True, nbins=6, min_n_ticks=1)
        axes.locator_params(axis="y", nbins=6)
        legend(axes)
        return to_svg(drawn, "The size of eigenvalues at each reading, against the baseline")


def _marks(axes: "Axes", points: Sequence[Point], size: float) -> None:
    for state, (colour, marker) in MARKS.items():
        if chosen := [point for point in points if point.state == state]:
            numbers, _, values = zip(*chosen, strict=True)
            axes.plot(numbers, values, marker, color=colour, ms=size, label=state.capitalize())
