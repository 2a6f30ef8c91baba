"""An identification's result, for the terminal."""

from api_schemas.identification import Bounds, Complex, Eigenvalue, Estimate, IdentificationResult
from netspectra import Recording
from netspectra_cli import terminal
from netspectra_cli.identify.known_answer import KnownAnswer
from netspectra_cli.identify.quantities import Quantity, quantities
from service.report import rounding
from service.report.answer import headline
from service.report.document import counted

# Beyond this many, true eigenvalues that were not found are counted and not listed.
MAX_MISSED_ROWS = 12
# An error radius below this share of an eigenvalue is rounding, here or in the known answer.
EXACT = 1e-6
# An interval whose shorter side is this share of its longer one is told as ± the longer.
SYMMETRIC = 0.8
MISSED = "outside the error"
_RESOLVED = {True: "yes", False: "no", None: ""}


def show(result: IdentificationResult, recording: Recording, known: KnownAnswer | None) -> None:
    terminal.line(f"{headline(result)}.", bold=True)
    terminal.paragraph(_basis(result, recording))
    _show_eigenvalues(result, known)
    rows = [quantity_row(each) for each in quantities(result, known)]
    estimate = "Estimate (95%)" if result.method == "auto" else "Estimate"
    terminal.table(("", estimate, "True", ""), rows)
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
    text = f"From {terminal.listed(recording.channel_names)}"
    if recording.input_names:
        text += f", driven by {terminal.listed(recording.input_names)}"
    text += f": {counted(sum(len(run.time) for run in runs), 'sample')}"
    text += f" in {counted(len(runs), 'run')}." if runs[1:] else "."
    return text if residual is None else f"{text} The fit leaves {rounding.percent(residual)}."


def _show_eigenvalues(result: IdentificationResult, known: KnownAnswer | None) -> None:
    missed, rows = set(known.distinct if known else ()), []
    for found in (each for each in result.eigenvalues if each.im >= 0):
        beside, note = "", ""
        if known:
            true = known.nearest(point(found))
            missed.discard(true)
            beside = true_value(true, _shown_error(found))
            reach = None if found.error is None else max(found.error, EXACT * abs(true))
            if reach is not None and abs(true - point(found)) > reach:
                note = MISSED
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


def quantity_row(quantity: Quantity) -> tuple[str, str, str, str]:
    found, true = quantity.found, quantity.true
    if found is None:
        shown = "unknown"
    elif isinstance(found, Bounds):
        shown = rounding.span(found.at_least, found.at_most)
    else:
        shown = _bound(found, quantity.bound) if quantity.bound else _with_interval(found)
    if true is None:
        return quantity.name, shown, "", ""
    low, high = quantity.claim
    held = low - EXACT * abs(true) <= true <= high + EXACT * abs(true)
    return quantity.name, shown, rounding.number(true, 5), "" if held else MISSED


def _bound(found: Estimate, side: str) -> str:
    """By the cautious end of its interval."""
    if found.low is None and found.high is None:
        return f"{rounding.estimate(found)} or {side}"
    open_end = "high" if side == "more" else "low"
    return rounding.interval(found.model_copy(update={open_end: None})) or "unknown"


def _with_interval(found: Estimate) -> str:
    value, interval = rounding.estimate(found), rounding.interval(found)
    if found.low is not None and found.high is not None:
        near, far = sorted((found.value - found.low, found.high - found.value))
        if far and near >= SYMMETRIC * far:
            return f"{value} ± {rounding.radius(far)}"
    return f"{value} ({interval})" if interval else value
