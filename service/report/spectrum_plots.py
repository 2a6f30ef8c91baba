"""Eigenvalues in the plane, their course over model orders, and the estimates that follow."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from markupsafe import Markup

from api_schemas.identification import Complex, Eigenvalue, Estimate, Stabilisation
from netspectra.arrays import ComplexArray
from service.report.canvas import BLUE, GREY, INK, ORANGE, WIDTH, figure, legend, to_svg

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HEIGHT = 270
REAL_AXIS = "Re λ (edge weight)"
# The view widens for what lies within this many spectral radii. More would squeeze the points.
FURTHEST = 2.5
CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 73))
# Colour, marker and size of overlaid spectra. Each stays visible where they coincide, and in grey.
LAYERS = ((BLUE, "o", 9), (ORANGE, "D", 4))


def plane_plot(eigenvalues: Sequence[Eigenvalue], hulls: Sequence[Sequence[Complex]]) -> Markup:
    with figure(HEIGHT) as drawn:
        axes = drawn.add_subplot()
        for corners in map(_points, hulls):
            axes.fill(corners.real, corners.imag, fc=(BLUE, 0.1), ec=BLUE, lw=0.8, label="Hull")
        others = [each for each in eigenvalues if each.re or each.im]
        if len(others) < len(eigenvalues):
            axes.plot(0, 0, "s", color=GREY, ms=5, label="Zero", zorder=3)
        for resolved, colour, face, label in (
            (None, INK, INK, "Eigenvalue"),
            (False, ORANGE, "white", "Not resolved"),
            (True, BLUE, BLUE, "Resolved"),
        ):
            if group := [each for each in others if each.resolved is resolved]:
                _discs(axes, group, colour)
                at = _points(group)
                axes.plot(at.real, at.imag, "o", color=colour, mfc=face, ms=5.5, label=label)
        _frame(axes, eigenvalues, [corner for hull in hulls for corner in hull])
        return to_svg(drawn, "The Laplacian eigenvalues in the complex plane")


def overlay_plot(spectra: Mapping[str, Sequence[Eigenvalue]]) -> Markup:
    """One or two spectra, by their labels."""
    with figure(HEIGHT) as drawn:
        axes = drawn.add_subplot()
        for (label, group), (colour, marker, size) in zip(spectra.items(), LAYERS, strict=False):
            _discs(axes, group, colour)
            at, face = _points(group), "none" if marker == "o" else colour
            axes.plot(at.real, at.imag, marker, color=colour, mfc=face, ms=size, label=label)
        _frame(axes, [each for group in spectra.values() for each in group])
        return to_svg(drawn, f"Eigenvalues in the complex plane: {', '.join(spectra)}")


def stabilisation_plot(orders: Sequence[Stabilisation], final: Sequence[Eigenvalue]) -> Markup:
    with figure(HEIGHT) as drawn:
        axes = drawn.add_subplot()
        for each in final:
            if each.re and each.im >= 0:
                colour, dashes = (BLUE, "-") if each.resolved else (ORANGE, "--")
                label = "Resolved" if each.resolved else "Not resolved"
                axes.axvline(each.re, color=colour, ls=dashes, lw=0.9, label=label)
        fitted = np.concatenate([_points(each.eigenvalues) for each in orders])
        order = np.concatenate([[each.order] * len(each.eigenvalues) for each in orders])
        for chosen, marker, label in (
            (fitted.imag == 0, "o", "Real"),
            (fitted.imag > 0, "x", "Pair"),
        ):
            if chosen.any():
                axes.plot(fitted.real[chosen], order[chosen], marker, color=INK, ms=4, label=label)
        listed = _points(final).real
        if reach := abs(listed).max(initial=0):
            seen = np.r_[0, listed, fitted.real[abs(fitted.real) <= FURTHEST * reach]]
            axes.set_xlim(seen.min() - 0.08 * np.ptp(seen), seen.max() + 0.08 * np.ptp(seen))
        axes.set(xlabel=REAL_AXIS, ylabel="Model order", ylim=(0.4, orders[-1].order + 0.6))
        axes.locator_params(axis="y", integer=True, min_n_ticks=1)
        axes.locator_params(axis="x", nbins=6)
        axes.grid(False, axis="x")
        legend(axes)
        return to_svg(drawn, "The eigenvalues fitted at each model order")


def interval_plot(estimates: Mapping[str, Estimate], unit: str) -> Markup:
    """Estimates in one unit, each with its interval. An open end runs to the edge."""
    with figure(52 + 28 * len(estimates), left=140, top=8) as drawn:
        axes = drawn.add_subplot()
        ends = [
            end or 0 for each in estimates.values() for end in (each.value, each.low, each.high)
        ]
        margin = 0.05 * np.ptp([0, *ends]) or 1
        left, right = min(ends) - margin if min(ends) < 0 else 0, max(0, *ends) + margin
        axes.axvline(0, color=GREY, lw=0.7)
        for row, each in enumerate(estimates.values()):
            if each.low is not None or each.high is not None:
                bar = (
                    left if each.low is None else each.low,
                    right if each.high is None else each.high,
                )
                axes.plot(bar, (row, row), color=BLUE, alpha=0.3, lw=7, solid_capstyle="butt")
            axes.plot(each.value, row, "o", color=BLUE, ms=5.5, clip_on=False)
        axes.set_yticks(range(len(estimates)), list(estimates))
        axes.set(xlabel=unit, xlim=(left, right), ylim=(len(estimates) - 0.5, -0.5))
        axes.locator_params(axis="x", nbins=5)
        axes.tick_params(axis="y", length=0, pad=7)
        return to_svg(drawn, f"Estimates with their intervals. {unit}")


def _points(values: Iterable[Complex]) -> ComplexArray:
    return np.array([complex(each.re, each.im) for each in values], complex)


def _discs(axes: "Axes", eigenvalues: Sequence[Eigenvalue], colour: str) -> None:
    beyond_view = 1e3 * abs(_points(eigenvalues)).max(initial=0)
    for each in eigenvalues:
        if each.error:
            rim = complex(each.re, each.im) + min(each.error, beyond_view) * CIRCLE
            dashes = "-" if each.resolved else "--"
            axes.fill(rim.real, rim.imag, fc=(colour, 0.05), ec=(colour, 0.6), lw=0.7, ls=dashes)


def _frame(axes: "Axes", eigenvalues: Sequence[Eigenvalue], more: Sequence[Complex] = ()) -> None:
    """Equal scales on both axes, so that a disc is round."""
    points = np.r_[_points(eigenvalues), _points(more), 0]
    size = abs(points).max() or 1
    radii = np.zeros(len(points))
    radii[: len(eigenvalues)] = [min(each.error or 0, FURTHEST * size) for each in eigenvalues]
    left, right = (points.real - radii).min(), (points.real + radii).max()
    box = axes.get_position()
    shape = box.height * HEIGHT / (box.width * WIDTH)
    half = 1.1 * max((right - left) / 2, (abs(points.imag) + radii).max() / shape, size / 2)
    middle = (left + right) / 2
    axes.set(xlim=(middle - half, middle + half), ylim=(-half * shape, half * shape))
    axes.set(xlabel=REAL_AXIS, ylabel="Im λ (edge weight)")
    axes.axhline(0, color=GREY, lw=0.6, zorder=1)
    axes.locator_params(nbins=6)
    legend(axes)
