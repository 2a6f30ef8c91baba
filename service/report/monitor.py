"""The report of a monitor: its state, and its history against the baseline."""

from collections.abc import Iterator, Sequence

from markupsafe import Markup

from api_schemas.identification import Complex, Eigenvalue
from api_schemas.monitors import Baseline, Monitor, MonitorReading
from service.report import rounding
from service.report.document import render
from service.report.history_plots import Point, history_plot
from service.report.spectrum_plots import overlay_plot

# As many marks as a plot's width can show apart.
MOST_READINGS = 200
MOST_CHARTS = 8


def monitor_report(monitor: Monitor, readings: Sequence[MonitorReading]) -> str:
    """`readings` come newest first."""
    baseline, latest = monitor.baseline, monitor.latest
    judged = [reading for reading in readings if reading.ended]
    numbers = range(judged[-1].number, judged[0].number + 1) if judged else range(0)
    everything = [point for each in judged for point in _points(each, _upper(each.eigenvalues))]
    spectra = {"Baseline": _as_spectrum(baseline), "Latest": latest.eigenvalues if latest else []}
    spectra = {label: spectrum for label, spectrum in spectra.items() if spectrum}
    return render(
        "monitor",
        job=None,
        monitor=monitor,
        readings=readings,
        overview=everything and history_plot(everything, numbers, baseline.eigenvalues, "|λ|"),
        overlay=spectra and overlay_plot(spectra),
        charts=list(_charts(baseline, judged, numbers)),
    )


def _charts(
    baseline: Baseline, readings: Sequence[MonitorReading], numbers: range
) -> Iterator[tuple[str, Markup]]:
    """A control chart, with its title, for each value that is watched."""
    for usual in baseline.eigenvalues[:MOST_CHARTS]:
        points = [
            point
            for each in readings
            for point in _points(each, _counterpart(usual, baseline.eigenvalues, each))
        ]
        if points:
            yield (
                f"Eigenvalue {rounding.pair(usual)}",
                history_plot(points, numbers, [usual], "|λ|"),
            )
    means = [
        point
        for each in readings
        if each.evidence and each.evidence.bulk and each.evidence.bulk.second
        for point in _points(each, [each.evidence.bulk.second])
    ]
    if baseline.bulk and means:
        yield "Mean eigenvalue", history_plot(means, numbers, [baseline.bulk], "Mean λ")


def _counterpart(
    usual: Complex, watched: Sequence[Complex], reading: MonitorReading
) -> list[Complex]:
    """The reading's eigenvalue nearest to `usual`, unless it is nearer to another that is watched."""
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
    """With the tolerances as discs, and both of each conjugate pair."""
    return [
        Eigenvalue(re=each.re, im=im, error=each.tolerance, resolved=True)
        for each in baseline.eigenvalues
        for im in sorted({each.im, -each.im})
    ]
