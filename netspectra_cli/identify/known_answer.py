"""The true answer to an identification, where it is known."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field

from api_schemas.base import Reply
from api_schemas.identification import Complex
from netspectra import InvalidInput
from netspectra.arrays import ComplexArray
from netspectra.simulation import Graph, Truth
from netspectra_cli import documents
from netspectra_cli.errors import CommandError

# Relative to the largest, eigenvalues this close are one repeated eigenvalue.
REPEATED = 1e-9


class _TruthFile(Reply):
    eigenvalues: list[float | Complex] | None = Field(None, min_length=2)
    weights: list[list[float]] | None = None


@dataclass(frozen=True)
class KnownAnswer:
    spectrum: ComplexArray  # by real part
    graph: Truth | None = None

    @classmethod
    def of(cls, graph: Truth) -> Self:
        return cls(graph.eigenvalues, graph)

    @cached_property
    def distinct(self) -> list[complex]:
        """Each eigenvalue once, and a conjugate pair by its upper member."""
        close, kept = REPEATED * abs(self.spectrum).max(), list[complex]()
        for value in self.spectrum[self.spectrum.imag >= 0].tolist():
            if not kept or abs(value - kept[-1]) > close:
                kept.append(value)
        return kept

    def nearest(self, found: complex) -> complex:
        """Every graph has the eigenvalue zero, so that one explains no other estimate."""
        candidates = [each for each in self.distinct if each or not found] or self.distinct
        return min(candidates, key=lambda each: abs(each - found))


def read(path: Path) -> KnownAnswer:
    """A file with the graph's `weights`, from which all follows, or else its `eigenvalues`."""
    fields = documents.read_fields(path)
    try:
        given = documents.validated(_TruthFile, fields)
        if given.weights is not None:
            Graph.from_matrix(given.weights)  # for its checks
            return KnownAnswer.of(Truth(np.array(given.weights)))
    except (CommandError, InvalidInput) as error:
        raise CommandError(f"{path}: {str(error).replace('graph.matrix', 'weights')}") from None
    if given.eigenvalues is None:
        raise CommandError(f'{path} is no known answer: it needs "eigenvalues" or "weights".')
    values = [complex(v.re, v.im) if isinstance(v, Complex) else v for v in given.eigenvalues]
    return KnownAnswer(np.sort(np.array(values, dtype=complex)))
