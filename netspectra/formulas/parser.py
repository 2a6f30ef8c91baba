"""Text to expressions. Only the grammar below is read; nothing is handed to Python.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("**" | "^") signed]
atom    = number | constant | state | function "(" sum ")" | "(" sum ")"
"""

import math
import re
import sys
from collections.abc import Sequence

from netspectra.errors import FieldPath, InvalidInput
from netspectra.formulas.expression import FUNCTIONS, Expression, State, Step

# Room for a Hodgkin-Huxley equation, while twelve such formulas still linearise in seconds.
MAX_LENGTH = 400
# Far beyond what is written by hand, and far below Python's recursion limit.
MAX_DEPTH = 30

CONSTANTS = {"pi": math.pi, "e": math.e}
NAME = re.compile(r"[^\W\d]\w*")
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
TOKEN = re.compile(rf"{NUMBER.pattern}|{NAME.pattern}|\*\*|\S")


def parse(formula: str | float, states: Sequence[str], field: FieldPath) -> Expression:
    """Read one formula in the given states. Errors point at `field`."""
    if isinstance(formula, int) and abs(formula) > sys.float_info.max:
        raise InvalidInput.at(field, "must be a formula, or a number below 1e308.")
    text = str(formula)
    if len(text) > MAX_LENGTH:
        raise InvalidInput.at(
            field, f"has {len(text)} characters. Simplify it to {MAX_LENGTH} or fewer."
        )
    if not text.strip():
        raise InvalidInput.at(field, 'is empty. Write "0" for a term that vanishes.')
    return Expression(text, _Parser(text, states, field).read())


class _Parser:
    def __init__(self, text: str, states: Sequence[str], field: FieldPath) -> None:
        self._tokens = [(match.group(), match.start() + 1) for match in TOKEN.finditer(text)]
        self._tokens.append(("", len(text) + 1))
        self._states, self._field = states, field
        self._next = 0
        self._steps: list[Step] = []

    def read(self) -> tuple[Step, ...]:
        self._sum(0)
        self._expect("", "an operator (+ - * / **) or the end")
        return tuple(self._steps)

    def _sum(self, depth: int) -> None:
        self._product(depth)
        while operator := self._accept("+", "-"):
            self._product(depth)
            self._steps.append(operator)

    def _product(self, depth: int) -> None:
        self._signed(depth)
        while operator := self._accept("*", "/"):
            self._signed(depth)
            self._steps.append(operator)

    def _signed(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InvalidInput.at(
                self._field, f"is nested more than {MAX_DEPTH} levels deep. Simplify it."
            )
        if sign := self._accept("+", "-"):
            self._steps.append(0.0)
            self._signed(depth + 1)
            self._steps.append(sign)
            return
        self._atom(depth)
        if self._accept("**", "^"):
            self._signed(depth + 1)
            self._steps.append("**")

    def _atom(self, depth: int) -> None:
        token = self._tokens[self._next][0]
        if self._accept("("):
            self._bracketed(depth)
        elif self._accept(*FUNCTIONS):
            self._expect("(", f"the argument of {token}, in brackets,")
            self._bracketed(depth)
            self._steps.append(token)
        else:
            self._steps.append(self._operand(token))
            self._next += 1

    def _bracketed(self, depth: int) -> None:
        self._sum(depth + 1)
        self._expect(")", "an operator (+ - * / **) or a closing bracket")

    def _operand(self, token: str) -> Step:
        if token in self._states:
            return State(self._states.index(token))
        if token in CONSTANTS:
            return CONSTANTS[token]
        if NUMBER.fullmatch(token):
            if math.isinf(float(token)):
                raise self._unexpected("a number below 1e308")
            return float(token)
        if NAME.fullmatch(token):
            raise InvalidInput.at(
                self._field,
                f"uses the unknown name {token!r}. Write parameters as numbers. Known are the "
                f"states ({', '.join(self._states)}), pi, e, and {', '.join(FUNCTIONS)}.",
            )
        raise self._unexpected("a number, a state, a function or an opening bracket")

    def _accept(self, *wanted: str) -> str | None:
        token = self._tokens[self._next][0]
        if token not in wanted:
            return None
        self._next += 1
        return token

    def _expect(self, token: str, description: str) -> None:
        if self._accept(token) is None:
            raise self._unexpected(description)

    def _unexpected(self, expected: str) -> InvalidInput:
        token, position = self._tokens[self._next]
        found = f"has {token!r} at character {position}" if token else "ends"
        return InvalidInput.at(self._field, f"{found} where {expected} should come.")
