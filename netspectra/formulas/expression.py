"""A parsed formula: its values, and its exact derivatives by the chain rule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netspectra.arrays import RealArray

Function = Callable[[RealArray], RealArray]

# Each function beside its derivative.
FUNCTIONS: dict[str, tuple[Function, Function]] = {
    "sin": (np.sin, np.cos),
    "cos": (np.cos, lambda x: -np.sin(x)),
    "tan": (np.tan, lambda x: 1 / np.cos(x) ** 2),
    "asin": (np.arcsin, lambda x: 1 / np.sqrt(1 - x * x)),
    "acos": (np.arccos, lambda x: -1 / np.sqrt(1 - x * x)),
    "atan": (np.arctan, lambda x: 1 / (1 + x * x)),
    "sinh": (np.sinh, np.cosh),
    "cosh": (np.cosh, np.sinh),
    "tanh": (np.tanh, lambda x: 1 - np.tanh(x) ** 2),
    "exp": (np.exp, np.exp),
    "log": (np.log, lambda x: np.where(x > 0, 1 / x, np.nan)),
    "sqrt": (np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "abs": (np.abs, np.sign),
}
OPERATORS: dict[str, Callable[[RealArray, RealArray], RealArray]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
}


@dataclass(frozen=True)
class State:
    index: int


Step = State | float | str


@dataclass(frozen=True)
class Expression:
    """Steps in postfix order: a state, a number, or the name of a function or operator.

    `points` are indexed (state, ...). Outside a function's domain the result is NaN.
    """

    text: str
    steps: tuple[Step, ...]

    def __call__(self, points: RealArray) -> RealArray:
        stack: list[RealArray] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, State):
                    stack.append(points[step.index])
                elif isinstance(step, float):
                    stack.append(np.array(step))
                elif step in FUNCTIONS:
                    stack.append(FUNCTIONS[step][0](stack.pop()))
                else:
                    right = stack.pop()
                    stack.append(OPERATORS[step](stack.pop(), right))
        return np.broadcast_to(stack[0], points.shape[1:])

    def gradient(self, points: RealArray, side: float = 1.0) -> RealArray:
        """Partial derivatives, shaped like `points`: from the right, or the left if `side` is -1.

        The two differ only at a corner of abs.
        """
        axes = side * np.eye(len(points)).reshape(2 * points.shape[:1] + (1,) * (points.ndim - 1))
        stack: list[tuple[RealArray, RealArray]] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, State):
                    stack.append((points[step.index], axes[step.index]))
                elif isinstance(step, float):
                    stack.append((np.array(step), np.array(0.0)))
                elif step in FUNCTIONS:
                    stack.append(_through_function(step, *stack.pop()))
                else:
                    right = stack.pop()
                    stack.append(_through_operator(step, *stack.pop(), *right))
        return np.broadcast_to(side * stack[0][1], points.shape)


def _through_function(name: str, x: RealArray, dx: RealArray) -> tuple[RealArray, RealArray]:
    function, derivative = FUNCTIONS[name]
    if name == "abs":
        return function(x), np.where(x == 0, abs(dx), derivative(x) * dx)
    return function(x), _chain(derivative(x), dx)


def _through_operator(
    name: str, x: RealArray, dx: RealArray, y: RealArray, dy: RealArray
) -> tuple[RealArray, RealArray]:
    value = OPERATORS[name](x, y)
    if name == "*":
        return value, dx * y + x * dy
    if name == "/":
        return value, (dx - value * dy) / y
    if name == "**":
        by_base = np.where(y == 0, 0, y * x ** (y - 1))
        return value, _chain(by_base, dx) + _chain(value * np.log(x), dy)
    return value, OPERATORS[name](dx, dy)


def _chain(outer: RealArray, inner: RealArray) -> RealArray:
    """outer × inner, except that a constant has no slope even where `outer` is not finite."""
    return outer * inner if inner.ndim else inner
