"""The examples and tables of Mauroy and Hendrickx (2017), beside the figures that they print."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from benchmarks.accuracy import measures as m
from benchmarks.accuracy.trials import Run, Trials
from netspectra import Auto, Dmd
from netspectra.simulation import Graph, Truth, preset

PLOTTED = "plot only"


@dataclass(frozen=True, eq=False)
class Example:
    title: str
    preset: str
    trials: int
    # Name, measure, and the article's figure.
    errors: list[tuple[str, m.Measure, str]]
    # Name, quantity, and the exact and the estimated value of the article's one run.
    values: list[tuple[str, m.Quantity, str, str]] = field(default_factory=list)
    options: Dmd = field(default_factory=Dmd)


_DAMPED = preset("random").linearised
_NEURON = preset("c-elegans", Graph.from_family("ring", 100)).linearised

EXAMPLES = [
    Example("Example 1", "ten-nodes", 20, [("worst distance", m.worst_distance, PLOTTED)]),
    Example(
        "Example 2",
        "ten-nodes-nonlinear",
        10,
        [("mean distance", m.mean_distance, PLOTTED)],
        options=Dmd(3, 5),
    ),
    Example(
        "Examples 3 and 5",
        "random",
        100,
        [
            ("M1, mean error", m.M1.mean_error, "0.10, 7%"),
            ("M1, RMS error", m.M1.rms_error, "0.13, 9%"),
            ("M2, mean error", m.M2.mean_error, "0.29, 13%"),
            ("M2, RMS error", m.M2.rms_error, "0.37, 16%"),
            ("connections, mean squared error", m.CONNECTIONS.mean_squared, "7"),
        ],
        [
            ("M1(K)", m.moment_of_modes(1, _DAMPED), "-3.23", "-3.25"),
            ("M2(K)", m.moment_of_modes(2, _DAMPED), "18.23", "18.59"),
            ("M1", m.M1, "1.48", "1.50"),
            ("M2", m.M2, "2.30", "2.35"),
            ("mean square degree, at least", m.MEAN_SQUARE_AT_LEAST, "2.27", "2.26"),
            ("mean square degree, at most", m.MEAN_SQUARE_AT_MOST, "2.27", "2.35"),
            ("connections", m.CONNECTIONS, "29.77", "30.03"),
            ("M2 of connections", m.CONNECTIONS_M2, "916.23", "930.55"),
        ],
    ),
    Example(
        "Example 4",
        "unlike-units",
        20,
        [
            ("M1, mean error", m.M1.mean_error, "0.04, 2.7% (one run)"),
            ("M2, mean error", m.M2.mean_error, "0.15, 6.5% (one run)"),
        ],
        [
            ("M1(K)", m.moment_of_modes(1, _DAMPED), "-3.23", "-3.28"),
            ("M2(K)", m.moment_of_modes(2, _DAMPED), "18.23", "17.76"),
            ("M1", m.M1, "1.48", "1.52"),
            ("M2", m.M2, "2.30", "2.15"),
        ],
    ),
    Example(
        "Section 4.3",
        "spread-degrees",
        40,
        [("connections, mean squared error", m.CONNECTIONS.mean_squared, "73")],
    ),
    Example(
        "Section 6.1",
        "degree-bounds",
        30,
        [
            ("least degree, mean error", m.LEAST_DEGREE.mean_error, "2.18, 11%"),
            ("least degree, RMS error", m.LEAST_DEGREE.rms_error, "2.66, 14%"),
            ("greatest degree, mean error", m.GREATEST_DEGREE.mean_error, "5.74, 14%"),
            ("greatest degree, RMS error", m.GREATEST_DEGREE.rms_error, "7.73, 18%"),
        ],
        [
            ("least degree", m.LEAST_DEGREE, "14", "13.21"),
            ("greatest degree", m.GREATEST_DEGREE, "40", "42.55"),
        ],
    ),
    Example(
        "Section 6.1, a leaf added",
        "far-leaf",
        6,
        [("λ₂, median error", m.CONNECTIVITY.median_relative, PLOTTED)],
        [("least degree", m.LEAST_DEGREE, "1", "0.97")],
    ),
    Example(
        "Section 6.2",
        "c-elegans",
        8,
        [
            ("M1, median error", m.M1.median_relative, "44% (one run)"),
            ("M2, median error", m.M2.median_relative, "34% (one run)"),
        ],
        [
            ("M1(K)", m.moment_of_modes(1, _NEURON), "-1.82", "-2.48"),
            ("M2(K)", m.moment_of_modes(2, _NEURON), "13.76", "8.98"),
            ("M1", m.M1, "0.78", "1.12"),
            ("M2", m.M2, "1.77", "1.17"),
            ("connections", m.CONNECTIONS, "7.90", "11.15"),
            ("M2 of connections", m.CONNECTIONS_M2, "170.50", "113.03"),
        ],
    ),
]


def errors(run: Run) -> Iterator[list[str]]:
    """The article's errors"""
    yield ["Example (trials)", "Figure", "Article", "`dmd`", "`auto`"]
    for example in EXAMPLES:
        title, truths, *answers = _outcome(run, example)
        for name, measure, printed in example.errors if truths else []:
            yield [title, name, printed, *(measure(trials) for trials in answers)]
            title = ""
        if not truths:
            yield [title, "not run: give `--worm`", "", "", ""]


def values(run: Run) -> Iterator[list[str]]:
    """The article's single runs, beside our medians"""
    yield [
        "Example (trials)",
        "Value",
        "Article: true",
        "estimate",
        "Here: true",
        "`dmd`",
        "`auto`",
    ]
    for example in EXAMPLES:
        title, truths, *answers = _outcome(run, example)
        for name, quantity, *printed in example.values if truths else []:
            true = m.precise(float(np.median([quantity.true(truth) for truth in truths])))
            yield [title, name, *printed, true, *(quantity.median(trials) for trials in answers)]
            title = ""


@cache
def _outcome(run: Run, example: Example) -> tuple[str, list[Truth], Trials, Trials]:
    """A title, the truths, and the answers of dmd and auto, which both tables share."""
    given = {
        "ten-nodes": run.ten_nodes,
        "ten-nodes-nonlinear": run.ten_nodes,
        "c-elegans": run.worm,
    }
    if example.preset == "c-elegans" and run.worm is None:
        return example.title, [], [], []
    scenario = preset(example.preset, given.get(example.preset))
    simulations = run.simulate(example.preset, scenario, example.trials)
    return (
        f"{example.title} ({len(simulations)})",
        [each.truth for each in simulations],
        run.identify(simulations, example.options),
        run.identify(simulations, Auto()),
    )
