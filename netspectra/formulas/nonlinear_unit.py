"""A unit given by formulas, and its linearisation (Mauroy and Hendrickx, section 3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from netspectra.arrays import RealArray, finite_array
from netspectra.errors import FieldPath, InvalidInput
from netspectra.formulas.equilibrium import nearest_root
from netspectra.formulas.expression import FUNCTIONS, Expression
from netspectra.formulas.parser import NAME, parse
from netspectra.unit import MAX_ENTRY, MAX_STATES, Unit

Formula = str | float

MAX_NAME_LENGTH = 40
# A small entry that a relative nudge of this size can cancel, like cos(pi/2), is rounding error.
NUDGE = 1e-14


@dataclass(frozen=True, eq=False, init=False)
class NonlinearUnit:
    """x' = F(x) + G(x) u and y = H(x); with `discrete`, x[k+1] takes the place of x'.

    `linearised` holds A = dF/dx, B = G and C = dH/dx at the equilibrium nearest the one given.
    """

    states: tuple[str, ...]
    F: tuple[Expression, ...]
    G: tuple[Expression, ...]
    H: Expression
    linearised: Unit

    def __init__(
        self,
        states: Sequence[str],
        F: Sequence[Formula],
        G: Sequence[Formula],
        H: Formula,
        equilibrium: ArrayLike,
        *,
        discrete: bool = False,
    ) -> None:
        _check_names(states)
        vars(self).update(
            states=tuple(states),
            F=_parse_each(F, states, "F"),
            G=_parse_each(G, states, "G"),
            H=parse(H, states, ("dynamics", "H")),
        )
        rest = self._equilibrium(_guess(equilibrium, len(states)), discrete)
        A = [_slopes(f, rest, ("dynamics", "F", k)) for k, f in enumerate(self.F)]
        B = [_value(g, rest, ("dynamics", "G", k)) for k, g in enumerate(self.G)]
        C = _slopes(self.H, rest, ("dynamics", "H"))
        try:
            vars(self).update(linearised=Unit(A, B, C, discrete=discrete, equilibrium=rest))
        except InvalidInput as error:
            source = {"A": ("F",), "B": ("G",), "C": ("H",)}.get(str(error.field[-1]), ())
            raise InvalidInput(
                f"At the equilibrium {_point(rest)}, with A = dF/dx, B = G and C = dH/dx: "
                f"{str(error).removeprefix('dynamics.')}",
                ("dynamics", *source),
            ) from error

    def _equilibrium(self, guess: RealArray, discrete: bool) -> RealArray:
        def imbalance(points: RealArray) -> tuple[RealArray, RealArray]:
            values = np.stack([f(points) for f in self.F], axis=1)
            jacobians = np.stack([f.gradient(points).T for f in self.F], axis=1)
            if discrete:
                return values - points.T, jacobians - np.eye(len(points))
            return values, jacobians

        rest = nearest_root(imbalance, guess)
        if rest is not None:
            return rest
        for k, f in enumerate(self.F):
            _value(f, guess, ("dynamics", "F", k))
        raise InvalidInput.at(
            ("dynamics", "equilibrium"),
            f"is {_point(guess)}, and no point with F(x) = {'x' if discrete else '0'} was found "
            "near it. Give a closer guess, or check F.",
        )


def linearise(
    states: Sequence[str],
    F: Sequence[Formula],
    G: Sequence[Formula],
    H: Formula,
    equilibrium: ArrayLike,
    *,
    discrete: bool = False,
) -> Unit:
    """Linearise x' = F(x) + G(x) u, y = H(x) at the equilibrium nearest the one given.

    Formulas hold numbers, the states, pi, e, + - * / ** (or ^), brackets, and sin, cos, tan, asin,
    acos, atan, sinh, cosh, tanh, exp, log, sqrt and abs. Derivatives are exact.

    >>> pendulum = linearise(["q", "v"], ["v", "-4*sin(q)"], ["0", "1"], "q", [0.3, 0])
    >>> pendulum.A.tolist(), pendulum.equilibrium.tolist()
    ([[0.0, 1.0], [-4.0, 0.0]], [0.0, 0.0])
    """
    return NonlinearUnit(states, F, G, H, equilibrium, discrete=discrete).linearised


def _check_names(states: Sequence[str]) -> None:
    if isinstance(states, str) or not 1 <= len(states) <= MAX_STATES:
        raise InvalidInput.at(("dynamics", "states"), f"must be a list of 1 to {MAX_STATES} names.")
    for k, name in enumerate(states):
        field = ("dynamics", "states", k)
        if not isinstance(name, str) or len(name) > MAX_NAME_LENGTH or not NAME.fullmatch(name):
            raise InvalidInput.at(
                field,
                f"must be a name of up to {MAX_NAME_LENGTH} letters, digits and underscores that "
                "does not start with a digit.",
            )
        if name in FUNCTIONS or name in states[:k]:
            owner = "a function" if name in FUNCTIONS else "an earlier state"
            raise InvalidInput.at(field, f"is {name!r}, the name of {owner}. Choose another.")


def _parse_each(
    formulas: Sequence[Formula], states: Sequence[str], name: str
) -> tuple[Expression, ...]:
    if isinstance(formulas, str | float | int) or len(formulas) != len(states):
        raise InvalidInput.at(
            ("dynamics", name), f"must be a list of {len(states)} formula(s), one for each state."
        )
    return tuple(parse(text, states, ("dynamics", name, k)) for k, text in enumerate(formulas))


def _guess(equilibrium: ArrayLike, states: int) -> RealArray:
    field = ("dynamics", "equilibrium")
    guess = np.atleast_1d(finite_array(equilibrium, field))
    if guess.shape != (states,) or abs(guess).max() > MAX_ENTRY:
        raise InvalidInput.at(
            field, f"must be a list of {states} number(s) below {MAX_ENTRY:g}, one for each state."
        )
    return guess


def _value(formula: Expression, point: RealArray, field: FieldPath) -> float:
    values = formula(_nudged(point))
    if not np.isfinite(values[0]):
        raise InvalidInput.at(
            field, f"has no finite value at {_point(point)}. Check it, and the equilibrium."
        )
    return float(_without_rounding_error(values))


def _slopes(formula: Expression, point: RealArray, field: FieldPath) -> RealArray:
    _value(formula, point, field)
    slopes = formula.gradient(_nudged(point))
    from_left = formula.gradient(point[:, None], side=-1)
    if not np.isfinite(slopes[:, 0]).all() or not np.allclose(slopes[:, :1], from_left, atol=0):
        raise InvalidInput.at(
            field,
            f"has no derivative at the equilibrium {_point(point)}, so the unit cannot be "
            "linearised. Smooth the corner, as with tanh, or choose another equilibrium.",
        )
    return _without_rounding_error(slopes)


def _nudged(point: RealArray) -> RealArray:
    """The point, then one neighbour along each axis, as columns."""
    return np.column_stack([point, point[:, None] + np.diag(NUDGE * point)])


def _without_rounding_error(nudged: RealArray) -> RealArray:
    with np.errstate(all="ignore"):
        change = abs(nudged - nudged[..., :1]).max(axis=-1)
    return np.where((abs(nudged[..., 0]) < change) & (change < 1), 0.0, nudged[..., 0])


def _point(point: RealArray) -> str:
    return f"({', '.join(f'{value:.6g}' for value in point)})"
