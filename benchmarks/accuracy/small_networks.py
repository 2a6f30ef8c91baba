"""Networks small enough for single eigenvalues to be found."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil

from benchmarks.accuracy import measures as m
from benchmarks.accuracy.trials import Run
from netspectra import Auto, Dmd, Heterogeneity, Unit
from netspectra.simulation import Graph, Scenario, preset

TRIALS = 10
WEIGHTS = (0.5, 1.5)
SPRINGS = Scenario(
    Graph.from_family("braced_chain", 8, degree=2.25, weights=WEIGHTS),
    Unit([[0.0, 1.0], [-1.0, -0.1]], [0, 1], [1, 0]),
    dt=0.2,
    samples=300,
    experiments=5,
    noise=1e-2,
)
_TREE = Graph.from_family("tree", 6, weights=WEIGHTS)
_DIRECTED = Graph.from_family("erdos_renyi", 4, degree=2, directed=True, weights=(0.1, 0.5))
_QUIET = replace(SPRINGS, graph=_TREE, noise=1e-3)
_DIFFUSION = replace(_QUIET, graph=Graph.from_family("path", 4, weights=WEIGHTS), sensors=(0, 3))
_RUNNING = replace(_QUIET, experiments=1, amplitude=0)

CASES = {
    "8 springs, noise 1e-4": replace(SPRINGS, noise=1e-4),
    "8 springs, noise 1e-2": SPRINGS,
    "8 springs, noise 1e-1": replace(SPRINGS, noise=1e-1),
    "8 springs, one run": replace(SPRINGS, experiments=1),
    "8 springs, each 1% unlike": replace(
        SPRINGS, heterogeneity=Heterogeneity("correlated", 0.01, [[0, 0], [1, 0]])
    ),
    "4 springs, directed": replace(
        _QUIET, graph=_DIRECTED, unit=Unit.from_transfer_function([1], [1, 0.3, 1]), sensors=(0, 2)
    ),
    "6 swing equations": replace(_QUIET, unit=Unit.from_transfer_function([1], [1, 0.15, 0])),
    "6 third-order units": replace(
        _QUIET, unit=Unit.from_transfer_function([12], [1, 20.3, 7, 20])
    ),
    "4 heaters": replace(_DIFFUSION, unit=Unit([[-0.05]], [0.2], [1])),
    "4 agents, discrete": replace(
        _DIFFUSION, unit=Unit([[1]], [0.2], [1], discrete=True), samples=60
    ),
    "6 springs, known force": replace(_RUNNING, samples=3000, inputs={0: None}),
    "6 springs, ambient": replace(_RUNNING, samples=20_000, dt=0.4, ambient=1, sensors=(0, 2, 4)),
}


def small(run: Run) -> Iterator[list[str]]:
    """Small networks"""
    of_fit = {
        "Rightly `resolved`": m.rightly_resolved,
        "Outside its disc": m.false_claims,
        "λ₂ inside": m.CONNECTIVITY.coverage,
        "M1 inside": m.M1.coverage,
    }
    yield ["Case (trials)", "`dmd`", "BOPDMD", "`auto`", *of_fit]
    example = preset("ten-nodes", run.ten_nodes)
    cases = {"Example 1": example, "Example 1, noise 1e-6": replace(example, noise=1e-6), **CASES}
    for name, scenario in cases.items():
        simulations = run.simulate(name, scenario, TRIALS)
        options = _ample_delays(scenario)
        by_peer: m.Spectra = []
        if options and "bopdmd" in run.methods and not scenario.linearised.discrete:
            from benchmarks.accuracy.peer import bopdmd_eigenvalues  # PyDMD is optional

            by_peer = [(each.truth, bopdmd_eigenvalues(each, options)) for each in simulations]
        by_fit = run.identify(simulations, Auto())
        yield [
            f"{name} ({len(simulations)})",
            m.found_within(m.spectra(run.identify(simulations, options))),
            m.found_within(by_peer),
            m.found_within(m.spectra(by_fit)),
            *(measure(by_fit) for measure in of_fit.values()),
        ]


def _ample_delays(scenario: Scenario) -> Dmd | None:
    """Two rows for each true mode, up to five samples apart. Only free decays can be decomposed."""
    if scenario.inputs or scenario.ambient:
        return None
    modes = scenario.graph.nodes * scenario.linearised.states
    delays = max(2, ceil(2 * modes / (scenario.experiments * len(scenario.sensors))))
    return Dmd(delays, max(1, min(5, scenario.samples // 3 // delays)))
