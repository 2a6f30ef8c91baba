"""Find what each axis of an array runs over."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from api_schemas.reading import Axis
from service.readers import trends
from service.readers.frame import Source
from service.readers.refusals import ask, printable, quote

# An axis this many times longer than the other runs over samples.
_CLEARLY_LONGER = 3


@dataclass(frozen=True)
class Variable:
    path: str
    array: np.ndarray
    unit: str = ""
    # As saved, before axes of length one were removed.
    full_shape: tuple[int, ...] = ()
    # The names of a matrix's channels, where the file ties some to it.
    labels: tuple[str, ...] = ()

    @property
    def group(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def name(self) -> str:
        return printable(self.path.rpartition("/")[2][:200])

    @property
    def shown(self) -> str:
        return f"{quote(self.path) if self.path else 'The array'} of shape {self.full_shape}"


def sample_count(variable: Variable, source: Source) -> int:
    array, axes = variable.array, _given_axes(variable, source)
    if axes:
        return int(array.shape[axes.index("sample")])
    if array.ndim == 2 and array.dtype.kind in "fiu":
        along, across = (array, array.T) if array.shape[1] > array.shape[0] else (array.T, array)
        # A column of times settles it. So does length, unless the other way is much smoother.
        ticking = [len(x[0]) > 5 and trends.ticks(x[0].astype(float)) for x in (along, across)]
        if ticking[0] != ticking[1] and min(array.shape) > 8:
            return int((along if ticking[0] else across).shape[1])
        doubtful = len(along) > 8 and 4 * _roughness(across) < _roughness(along)
        if along.shape[1] >= _CLEARLY_LONGER * len(along) and not doubtful:
            return int(along.shape[1])
        raise _axes_unclear(variable)
    return int(max(array.shape))


def _roughness(rows: np.ndarray) -> float:
    return float(np.mean(np.nan_to_num(np.diff(rows[:200, :200].astype(float))) ** 2))


def _given_axes(variable: Variable, source: Source) -> list[Axis] | None:
    axes = source.table.axes
    if not axes or variable.array.ndim == 1:
        return None
    if len(axes) == len(variable.full_shape):
        axes = [axis for axis, size in zip(axes, variable.full_shape, strict=True) if size != 1]
    if "sample" not in axes or len(set(axes)) != len(axes) or len(axes) != variable.array.ndim:
        raise ask(
            "axes",
            f"table.axes does not fit {variable.shown}. Name each axis once, one of them as "
            '"sample", or choose other arrays with table.variables.',
        )
    return axes


def _axes_unclear(variable: Variable) -> Exception:
    example = '["experiment", "channel", "sample"]' if variable.array.ndim > 2 else (
        '["channel", "sample"] or ["sample", "channel"]'
    )  # fmt: skip
    return ask(
        "axes",
        f"{variable.shown} could be laid out in more than one way. Set table.axes to what each "
        f"axis runs over, such as {example}.",
    )


def arranged(
    variable: Variable, samples: int, texts: Sequence[np.ndarray], source: Source
) -> np.ndarray:
    """The array indexed (experiment, channel, sample)."""
    array = variable.array
    if array.ndim > 3:
        raise ask(
            "variables",
            f"{variable.shown} has more than three axes. Save it as (experiment, channel, sample), "
            "or choose another with table.variables.",
        )
    named = [len(text) for text in texts if text.ndim == 1]

    def likely(size: int) -> Axis:
        if size == samples:
            return "sample"
        return "channel" if array.ndim < 3 or size in named else "experiment"

    given = _given_axes(variable, source)
    axes = given or list(map(likely, array.shape))
    # Of (3, 1, 40), either short axis may be the channels.
    hollow = len(variable.full_shape) == 3 and array.ndim == 2 and not (given or named)
    if len(set(axes)) < len(axes) or (hollow and variable.full_shape[0] > 1):
        raise _axes_unclear(variable)
    if array.shape[axes.index("sample")] != samples:
        raise ask("axes", f"By table.axes, {variable.shown} does not have {samples} samples.")
    order: list[Axis] = ["experiment", "channel", "sample"]
    axes = [axis for axis in order if axis not in axes] + axes
    return array[(None,) * (3 - array.ndim)].transpose([axes.index(axis) for axis in order])
