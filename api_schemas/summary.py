"""Many outcomes as CSV, one row each. No cell can become a spreadsheet's formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping

from api_schemas.batches import BatchOutcome
from api_schemas.identification import Estimate, IdentificationResult

ESTIMATES = ("algebraic_connectivity", "spectral_radius", "mean_degree", "second_moment")
COLUMNS = (
    *("name", "status", "error", "eigenvalues", "resolved"),
    *(name + end for name in ESTIMATES for end in ("", "_low", "_high")),
    *("residual", "warnings", "job_id"),
)
# Where a formula could begin. In many locales a spreadsheet also starts a cell at a semicolon.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')

Cell = str | float | None


def summary_lines(
    outcomes: Iterable[BatchOutcome], files: Mapping[str, str] | None = None
) -> Iterator[str]:
    """`files` adds a last column: where each result was saved, by the item's name."""
    columns = COLUMNS if files is None else (*COLUMNS, "result_file")
    yield _line(columns)
    for outcome in outcomes:
        cells: dict[str, Cell] = {
            "name": outcome.name,
            "status": outcome.status,
            "error": outcome.error.message if outcome.error else None,
            "job_id": outcome.job_id,
            "result_file": (files or {}).get(outcome.name),
            **(_figures(outcome.result) if outcome.result else {}),
        }
        yield _line(cells.get(column) for column in columns)


def inert(text: str) -> str:
    """Text on one line, with an apostrophe before whatever would start a formula."""
    return _FORMULA.sub(r"\1'", "".join(c if c.isprintable() else " " for c in text))


def _figures(result: IdentificationResult) -> dict[str, Cell]:
    estimates: tuple[Estimate | None, ...] = (
        result.algebraic_connectivity,
        result.spectral_radius,
        result.degrees.mean,
        result.moments.second,
    )
    resolved = sum(bool(each.resolved) for each in result.eigenvalues)
    cells: dict[str, Cell] = {
        "eigenvalues": len(result.eigenvalues),
        "resolved": resolved if result.method == "auto" else None,
        "residual": result.diagnostics.residual,
        "warnings": " ".join(dict.fromkeys(each.code for each in result.warnings)),
    }
    for name, found in zip(ESTIMATES, estimates, strict=True):
        if found:
            cells |= {name: found.value, f"{name}_low": found.low, f"{name}_high": found.high}
    return cells


def _line(cells: Iterable[Cell]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(inert(cell) if isinstance(cell, str) else cell for cell in cells)
    return line.getvalue()
