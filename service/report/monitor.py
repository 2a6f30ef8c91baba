"""The report of a monitor: its state, and its history against the baseline."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from markupsafe import Markup

from api_schemas.identification import Complex, Eigenvalue
from api_schemas.monitors import Baseline, BaselineEigenvalue, Monitor, MonitorReading
from service.report import rounding
from service.report.document import SUMMARIES, render
from service.report.history_plots import Point, history_plot
from service.report.spectrum_plots import overlay_plot

# As many marks as a plot's width can show apart.
MOST_READINGS = 200
MOST_CHARTS = 8

# A title, what is watched, and where a reading has it.
Course = tuple[str, BaselineEigenvalue, Callable[[MonitorReading], list[Complex]]]


def monitor_report(monitor: Monitor, readings: Sequence[MonitorReading]) -> str:
    """`readings` are those that have been judged, newest first."""
    baseline, latest = monitor.baseline, monitor.latest
    points = [point for each in readings for point in _points(each, _upper(each.eigenvalues))]
    since = min(baseline.readings, default=1)
    overview = points and history_plot(points, _numbers(readings), baseline.eigenvalues, since)
    # After a reset, the latest evidence is about a baseline that is gone.
    evidence = latest.evidence if latest and latest.state == monitor.state else None
    spectra = {"Baseline": _as_spectrum(baseline), "Latest": latest.eigenvalues if latest else []}
    spectra = {label: spectrum for label, spectrum in spectra.items() if spectrum}
    return render(
        "monitor",
        job=None,
        monitor=monitor,
        readings=readings,
        evidence=evidence,
        overview=overview,
        overlay=spectra and overlay_plot(spectra),
        charts=list(_charts(baseline, [each for each in readings if each.number >= since])),
    )


def _charts(baseline: Baseline, readings: Sequence[MonitorReading]) -> Iterator[tuple[str, Markup]]:
    """A control chart, with its title, for each value that is watched."""
    watched = baseline.eigenvalues
    courses: list[Course] = [
        (f"Eigenvalue {rounding.pair(usual)}", usual, partial(_counterpart, usual, watched))
        for usual in watched[:MOST_CHARTS]
    ]
    for field, title in SUMMARIES.items():
        if usual := getattr(baseline, field):
            courses.append((f"{title}, as the sensors feel it", usual, partial(_summary, field)))
    for title, usual, values in courses:
        if points := [point for each in readings for point in _points(each, values(each))]:
            yield title, history_plot(points, _numbers(readings), [usual])


def _numbers(readings: Sequence[MonitorReading]) -> range:
    return range(readings[-1].number, readings[0].number + 1)


def _summary(field: str, reading: MonitorReading) -> list[Complex]:
    finding = getattr(reading.evidence, field, None)
    return [finding.second] if finding and finding.second else []


def _counterpart(
    usual: Complex, watched: Sequence[Complex], reading: MonitorReading
) -> list[Complex]:
    """What the reading's judgement paired with `usual`; or else, what is mutually nearest."""
    if reading.evidence:
        return [
            each.second
            for each in reading.evidence.findings
            if each.first and each.second and _nearest(each.first, watched) is usual
        ]
    found = _upper(reading.eigenvalues)
    if not found:
        return []
    nearest = _nearest(usual, found)
    return [nearest] if _nearest(nearest, watched) is usual else []


def _nearest(target: Complex, among: Sequence[Complex]) -> Complex:
    return min(among, key=lambda each: abs(complex(each.re - target.re, each.im - target.im)))


def _upper(eigenvalues: Sequence[Eigenvalue]) -> list[Eigenvalue]:
    return [each for each in eigenvalues if each.im > 0 or (each.re and not each.im)]


def _points(reading: MonitorReading, values: Sequence[Complex]) -> list[Point]:
    state = reading.state or "unknown"
    return [Point(reading.number, state, abs(complex(each.re, each.im))) for each in values]


def _as_spectrum(baseline: Baseline) -> list[Eigenvalue]:
    """With the tolerances as discs, zero, and both of each conjugate pair."""
    others = [
        Eigenvalue(re=each.re, im=im, error=each.tolerance, resolved=True)
        for each in baseline.eigenvalues
        for im in sorted({each.im, -each.im})
    ]
    return others and [Eigenvalue(re=0, im=0, error=0, resolved=True), *others]
