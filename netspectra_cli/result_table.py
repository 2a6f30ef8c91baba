"""An identification's result, for the terminal."""

import json

from api_schemas.identification import Bounds, Complex, Eigenvalue, IdentificationResult
from netspectra import Recording
from netspectra_cli import terminal
from netspectra_cli.known_answer import KnownAnswer
from netspectra_cli.quantities import Quantity, quantities
from service.report import rounding
from service.report.answer import headline
from service.report.document import counted

# Beyond this many, true eigenvalues that were not found are counted and not listed.
MAX_MISSED_ROWS = 12
MAX_NAMED_CHANNELS = 6
# An error radius below this share of an eigenvalue is rounding, here or in the known answer.
EXACT = 1e-6
_RESOLVED = {True: "yes", False: "no", None: ""}


def to_json(result: IdentificationResult) -> str:
    """In ASCII, so that no name in it can hold a control code or fail to be encoded."""
    return json.dumps(result.model_dump(mode="json"), indent=2)


def show(result: IdentificationResult, recording: Recording, known: KnownAnswer | None) -> None:
    terminal.line(f"{headline(result)}.", bold=True)
    terminal.paragraph(_basis(result, recording))
    _show_eigenvalues(result, known)
    rows = [_quantity_row(each) for each in quantities(result, known)]
    terminal.table(("", "Estimate", "95% interval", "True"), rows)
    if result.warnings:
        terminal.line()
    for warning in result.warnings:
        terminal.paragraph(warning.message, lead=f"Warning ({warning.code}):", colour="yellow")


def true_value(value: complex, error: float | None = None) -> str:
    """To the same place as an estimate with this error."""
    return rounding.pair(Eigenvalue(re=value.real, im=value.imag, error=error, resolved=None))


def point(value: Complex) -> complex:
    return complex(value.re, value.im)


def _basis(result: IdentificationResult, recording: Recording) -> str:
    """What was taken for a sensor, since a column misread is the likeliest slip."""
    runs, residual = recording.experiments, result.diagnostics.residual
    text = f"From {_listed(recording.channel_names)}"
    if recording.input_names:
        text += f", driven by {_listed(recording.input_names)}"
    text += f": {counted(sum(len(run.time) for run in runs), 'sample')}"
    text += f" in {counted(len(runs), 'run')}." if runs[1:] else "."
    return text if residual is None else f"{text} The fit leaves {rounding.percent(residual)}."


def _listed(names: tuple[str, ...]) -> str:
    more = len(names) - MAX_NAMED_CHANNELS
    return ", ".join(names[:MAX_NAMED_CHANNELS]) + (f" and {more} more" if more > 0 else "")


def _show_eigenvalues(result: IdentificationResult, known: KnownAnswer | None) -> None:
    truths = known.distinct if known else []
    missed, rows = set(truths), []
    for found in (each for each in result.eigenvalues if each.im >= 0):
        beside, note = "", ""
        if truths:
            true = min(truths, key=lambda value: abs(value - point(found)))  # noqa: B023
            missed.discard(true)
            beside = true_value(true, _shown_error(found))
            reach = None if found.error is None else max(found.error, EXACT * abs(true))
            if reach is not None and abs(true - point(found)) > reach:
                note = "outside the error"
        error = f"± {rounding.radius(found.error)}" if found.error else ""
        cells = (rounding.pair(found), error, _RESOLVED[found.resolved], beside, note)
        rows.append((found.re, cells))
    listing = len(missed) <= MAX_MISSED_ROWS
    if listing:
        rows += [(true.real, ("not found", "", "", true_value(true), "")) for true in missed]
    heads = ("Eigenvalue", "95% error", "Resolved", "True" if listing else "Nearest true", "")
    terminal.table(heads, [cells for _, cells in sorted(rows)])
    if not listing:
        terminal.line(f"{len(missed)} more true eigenvalues or conjugate pairs were not found.")


def _shown_error(found: Eigenvalue) -> float | None:
    """A coarse estimate must not round the truth beside it until the two look alike."""
    return found.error if found.resolved else None


def _quantity_row(quantity: Quantity) -> tuple[str, str, str, str]:
    found, true = quantity.found, quantity.true
    beside = "" if true is None else rounding.number(true, 5)
    if found is None:
        return quantity.name, "unknown", "", beside
    if isinstance(found, Bounds):
        return quantity.name, rounding.span(found.at_least, found.at_most), "", beside
    value = f"{quantity.bound} {rounding.estimate(found)}".strip()
    return quantity.name, value, rounding.interval(found) or "", beside
