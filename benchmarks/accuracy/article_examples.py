"""The examples and tables of Mauroy and Hendrickx (2017), beside the figures that they print."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from unittest.mock import patch

from benchmarks.accuracy import measures as m
from benchmarks.accuracy.trials import Run
from netspectra import Auto, Dmd
from netspectra.dmd import spectral_moments
from netspectra.simulation import preset

PLOTTED = "plot only"


@dataclass(frozen=True)
class Example:
    title: str
    preset: str
    trials: int
    figures: list[tuple[str, m.Measure, str]]  # name, measure, and the article's value
    options: Dmd = field(default_factory=Dmd)


def _error_table(
    name: str, quantity: m.Quantity, *printed: str
) -> list[tuple[str, m.Measure, str]]:
    """The four rows that the article's tables of errors have."""
    measures = {
        "mean error": quantity.mean_error,
        "mean relative error": quantity.mean_relative,
        "RMS error": quantity.rms_error,
        "RMS relative error": quantity.rms_relative,
    }
    rows = zip(measures.items(), printed, strict=True)
    return [(f"{name}, {kind}", measure, value) for (kind, measure), value in rows]


EXAMPLES = [
    Example("Example 1", "ten-nodes", 20, [("worst distance", m.worst_distance, PLOTTED)]),
    Example(
        "Example 2",
        "ten-nodes-nonlinear",
        8,
        [("mean distance", m.mean_distance, PLOTTED)],
        Dmd(3, 5),
    ),
    Example(
        "Examples 3 and 5",
        "random",
        30,
        [
            *_error_table("M1", m.M1, "0.10", "7%", "0.13", "9%"),
            *_error_table("M2", m.M2, "0.29", "13%", "0.37", "16%"),
            ("mean square degree within its bounds", m.mean_square_bounded, "yes (one run)"),
            ("connections, mean squared error", m.CONNECTIONS.mean_squared, "7"),
            (
                "M2 of connections, mean relative error",
                m.CONNECTIONS_M2.mean_relative,
                "1.6% (one run)",
            ),
        ],
    ),
    Example(
        "Example 4",
        "unlike-units",
        15,
        [
            ("M1, mean relative error", m.M1.mean_relative, "2.7% (one run)"),
            ("M2, mean relative error", m.M2.mean_relative, "6.5% (one run)"),
        ],
    ),
    Example(
        "Section 4.3",
        "spread-degrees",
        20,
        [("connections, mean squared error", m.CONNECTIONS.mean_squared, "73")],
    ),
    Example(
        "Section 6.1",
        "degree-bounds",
        15,
        [
            *_error_table("least degree", m.LEAST_DEGREE, "2.18", "11%", "2.66", "14%"),
            *_error_table("greatest degree", m.GREATEST_DEGREE, "5.74", "14%", "7.73", "18%"),
        ],
    ),
    Example(
        "Section 6.1, a leaf added",
        "far-leaf",
        6,
        [("lambda_2, median relative error", m.CONNECTIVITY.median_relative, PLOTTED)],
    ),
    Example(
        "Section 6.2",
        "c-elegans",
        6,
        [
            ("M1, median relative error", m.M1.median_relative, "44% (one run)"),
            ("M2, median relative error", m.M2.median_relative, "34% (one run)"),
            ("connections, median relative error", m.CONNECTIONS.median_relative, "41% (one run)"),
        ],
    ),
    Example(
        "Section 6.3",
        "karate",
        6,
        [
            (
                "slowest non-zero eigenvalue, median relative error",
                m.SLOWEST.median_relative,
                PLOTTED,
            )
        ],
    ),
]


def article(run: Run) -> Iterator[list[str]]:
    """The article's examples"""
    yield ["Example (trials)", "Figure", "Article", "`dmd`", "`auto`"]
    for example in EXAMPLES:
        graph = run.worm if example.preset == "c-elegans" else None
        if example.preset == "c-elegans" and graph is None:
            yield [example.title, "not run: give `--worm`", "", "", ""]
            continue
        simulations = run.simulate(example.preset, preset(example.preset, graph), example.trials)
        answers = [run.identify(simulations, method) for method in (example.options, Auto())]
        title = f"{example.title} ({len(simulations)})"
        for name, measure, printed in example.figures:
            yield [title, name, printed, *(measure(trials) for trials in answers)]
            title = ""


def clustering(run: Run) -> Iterator[list[str]]:
    """Clustering under `dmd`: mean relative error in M1 and M2"""
    yield ["Preset (trials)", "1 hull", "2 hulls", "3 hulls (default)", "4 hulls", "`modes`"]
    sizes = {"random": 80, "unlike-units": 30, "spread-degrees": 20, "degree-bounds": 10}
    for name, count in sizes.items():
        simulations = run.simulate(name, preset(name), count)
        answers = []
        for clusters in (1, 2, 3, 4):
            with patch.object(spectral_moments, "CLUSTERS", clusters):
                answers.append(run.identify(simulations, Dmd()))
        answers.append(run.identify(simulations, Dmd(clustering="modes")))
        cells = (f"{m.M1.mean_relative(each)}, {m.M2.mean_relative(each)}" for each in answers)
        yield [f"`{name}` ({len(simulations)})", *cells]
