from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from netspectra import Heterogeneity, InvalidInput, Unit
from netspectra.formulas import NonlinearUnit
from netspectra.simulation import PRESETS, Graph, Limits, Scenario, Sensor, preset, simulate
from netspectra.simulation.families import FAMILIES

PAIR = Graph.from_edges([(0, 1, 1.5)])
HEATER = Unit([[-1]], [1], [1])
SPRING = Unit([[0, 1], [-4, 0]], [0, 1], [1, 0])


def heaters(**changes):
    defaults = {"graph": PAIR, "unit": HEATER, "dt": 0.1, "samples": 30, "sensors": (0, 1)}
    return Scenario(**defaults | changes)


def signals(scenario, seed=0):
    runs = simulate(scenario, seed=seed).recording.experiments
    return np.array([list(run.channels.values()) for run in runs])


def scalar_unit(drift, rest=0, **options):
    return NonlinearUnit(["x"], [drift], [1], "x", [rest], **options)


def test_two_springs_move_in_their_normal_modes():
    sensors = [0, 1, Sensor(0, reads=1), Sensor(1, reads="x2")]
    left, right, left_speed, right_speed = signals(heaters(unit=SPRING, sensors=sensors))[0]
    time = 0.1 * np.arange(30)
    for sign, frequency in ((1, 2), (-1, 7**0.5)):
        place, speed = left + sign * right, left_speed + sign * right_speed
        wave = place[0] * np.cos(frequency * time) + speed[0] / frequency * np.sin(frequency * time)
        assert place == pytest.approx(wave)


def test_the_source_of_an_edge_pulls_on_its_target():
    graph = Graph.from_edges([(0, 1, 2)], directed=True)
    source, target = signals(heaters(graph=graph, unit=Unit([[0]], [1], [1])))[0]
    assert source == pytest.approx(source[0])
    assert target - source == pytest.approx((target - source)[0] * np.exp(-0.2 * np.arange(30)))


@pytest.mark.parametrize("unit", [HEATER, scalar_unit("-x")], ids=["matrices", "formulas"])
def test_a_step_input_gives_the_step_response(unit):
    scenario = heaters(unit=unit, amplitude=0, inputs={0: np.ones(30)})
    first, second = signals(scenario)[0]
    time = 0.1 * np.arange(30)
    assert first + second == pytest.approx(1 - np.exp(-time))
    assert first - second == pytest.approx((1 - np.exp(-4 * time)) / 4)


def test_a_discrete_unit_obeys_its_recorded_input():
    run = simulate(heaters(unit=Unit([[0.5]], [0.2], [1], discrete=True), inputs={1: None}))
    first, second = run.recording.experiments[0].channels.values()
    force = run.recording.experiments[0].inputs["input1"]
    assert force.std() > 0.5
    assert second[1:] == pytest.approx((0.5 * second + 0.2 * (1.5 * (first - second) + force))[:-1])


def test_a_discrete_formula_is_iterated():
    unit = NonlinearUnit(["x"], ["2.5*x*(1 - x)"], [0.1], "x", [0.5], discrete=True)
    first, second = signals(heaters(unit=unit, amplitude=0.05))[0]
    assert first[1:] == pytest.approx((2.5 * first * (1 - first) + 0.15 * (second - first))[:-1])


def test_nonlinear_units_follow_their_equations():
    unit = NonlinearUnit(["x"], ["1 - x**3"], ["cos(x)"], "x**2", [1])
    scenario = heaters(
        unit=unit, amplitude=0.2, saturation=0.5, sensors=[Sensor(0, 0), Sensor(1, 0)]
    )
    found = signals(scenario)[0]

    def flow(_, x):
        return 1 - x**3 + np.cos(x) * 0.5 * np.tanh(3 * (x[::-1] ** 2 - x**2))

    time = 0.1 * np.arange(30)
    assert found == pytest.approx(
        solve_ivp(flow, (0, 3), found[:, 0], t_eval=time, rtol=1e-9, atol=1e-12).y
    )


@pytest.mark.parametrize("unit", [HEATER, scalar_unit("-x")], ids=["matrices", "formulas"])
@pytest.mark.parametrize(
    "unlike", [Heterogeneity("independent", 0.2), Heterogeneity("correlated", 0.4, [[0.5]])]
)
def test_unlike_units_have_the_stated_scatter(unit, unlike):
    apart = Graph.from_matrix(np.zeros((200, 200)))
    scenario = heaters(graph=apart, unit=unit, samples=2, sensors=range(200), heterogeneity=unlike)
    before, after = signals(scenario)[0].T
    rates = np.log(after / before) / 0.1
    assert (rates.mean(), rates.std()) == pytest.approx((-1, 0.2), abs=0.04)


def test_a_measured_unit_is_that_of_the_first_node():
    unlike = Heterogeneity("measured_unit", 0.2)
    scenario = heaters(graph=Graph.from_matrix(np.zeros((2, 2))), heterogeneity=unlike)
    before, after = signals(scenario)[0, 0, :2]
    assert simulate(scenario).unit.A[0, 0] == pytest.approx(np.log(after / before) / 0.1)


def test_ambient_forcing_keeps_the_stationary_variance():
    scenario = heaters(unit=Unit([[0.6]], [0.1], [1], discrete=True), ambient=2, samples=8000)
    assert simulate(scenario).excitation == "ambient"
    assert signals(scenario)[0].sum(axis=0).var() == pytest.approx(2 * 0.2**2 / 0.64, rel=0.1)


def test_a_seed_fixes_everything_and_noise_changes_nothing_else():
    scenario = heaters(graph=Graph.from_family("tree", 9, weights=(1, 2)), experiments=20)
    clean = signals(scenario, seed=3)
    assert np.array_equal(clean, signals(scenario, seed=3))
    assert not np.allclose(clean, signals(scenario, seed=4))
    assert np.std(signals(replace(scenario, noise=0.01), 3) - clean) == pytest.approx(0.01, rel=0.1)


def test_the_truth_of_a_ring():
    truth = simulate(heaters(graph=Graph.from_family("ring", 6, weights=(0.5, 0.5)))).truth
    assert truth.eigenvalues == pytest.approx([0, 0.5, 0.5, 1.5, 1.5, 2])
    assert (truth.algebraic_connectivity, truth.spectral_radius) == pytest.approx((0.5, 2))
    assert (truth.first_moment, truth.second_moment) == pytest.approx((1, 1.5))
    assert truth.unweighted.degrees.tolist() == [2] * 6


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_gives_a_simple_graph(family, directed):
    for nodes in (34,) if family == "karate" else (2, 3, 7, 40):
        graph = Graph.from_family(family, nodes, directed=directed, weights=(1, 2))
        weights = graph.draw(np.random.default_rng(0))
        assert weights.shape == (nodes, nodes)
        assert not weights.diagonal().any()
        assert np.all((weights == 0) | ((weights >= 1) & (weights <= 2)))
    assert np.array_equal(weights, weights.T) != directed


@pytest.mark.parametrize(
    "family",
    [
        "braced_chain",
        "erdos_renyi",
        "small_world",
        "preferential_attachment",
        "geometric",
        "communities",
    ],
)
def test_random_families_have_the_degree_asked_for(family):
    links = Graph.from_family(family, 200, degree=8).draw(np.random.default_rng(0))
    assert links.sum(axis=1).mean() == pytest.approx(8, rel=0.1)


@pytest.mark.parametrize("name", sorted(set(PRESETS) - {"c-elegans"}))
def test_presets_run(name):
    scenario = replace(preset(name), samples=5)
    assert signals(scenario).shape == (scenario.experiments, len(scenario.sensors), 5)


def test_presets_have_the_graphs_that_the_article_describes():
    def truth(name, seed=0):
        return simulate(replace(preset(name), samples=1), seed=seed).truth

    assert truth("far-leaf").algebraic_connectivity == pytest.approx(0.98, abs=0.01)
    assert truth("karate").weights.sum() == 78
    spread = np.concatenate([truth("spread-degrees", seed).unweighted.degrees for seed in range(8)])
    assert (spread.mean(), spread.std()) == pytest.approx((34, 28), rel=0.08)


def test_neurons_settle_at_their_equilibrium_on_a_given_graph():
    scenario = replace(preset("c-elegans", Graph.from_family("ring", 60)), experiments=1)
    assert signals(scenario)[0, 0, -1] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("build", "field"),
    [
        (lambda: Graph.from_family("moon", 5), ("graph", "family")),
        (lambda: Graph.from_family("ring", 10**9), ("graph", "nodes")),
        (lambda: Graph.from_family("karate", 5), ("graph", "nodes")),
        (lambda: Graph.from_family("erdos_renyi", 5, degree=9), ("graph", "degree")),
        (lambda: Graph.from_family("ring", 5, weights=(2, 1)), ("graph", "weights")),
        (lambda: Graph.from_edges([]), ("graph", "edges")),
        (lambda: Graph.from_edges([(0, 1), (2, 2)]), ("graph", "edges", 1)),
        (lambda: Graph.from_edges([(0, 1e9)]), ("graph", "edges", 0)),
        (lambda: Graph.from_edges([(0, 1, -1)]), ("graph", "edges", 0)),
        (lambda: Graph.from_matrix([[1, -1], [-1, 1]]), ("graph", "matrix")),
        (lambda: preset("c-elegans"), ("graph",)),
        (lambda: preset("example-9"), ("preset",)),
        (lambda: heaters(dt=0), ("dt",)),
        (lambda: heaters(samples=0), ("samples",)),
        (lambda: heaters(noise=np.nan), ("noise",)),
        (lambda: heaters(sensors=[]), ("sensors",)),
        (lambda: heaters(sensors=[0, 2]), ("sensors", 1)),
        (lambda: heaters(sensors=[Sensor(0, 1)]), ("sensors", 0, "reads")),
        (lambda: heaters(sensors=[Sensor(0, "q")]), ("sensors", 0, "reads")),
        (lambda: heaters(inputs={0: [1, 2]}), ("inputs", 0)),
        (lambda: heaters(heterogeneity=Heterogeneity("measured_unit")), ("heterogeneity", "std")),
        (lambda: simulate(heaters(), seed=-1), ("seed",)),
        (lambda: Limits().check(heaters(samples=10**400)), ("samples",)),
        (lambda: Limits().check(heaters(experiments=10**6)), ("experiments",)),
        (lambda: Limits(states=1).check(heaters()), ("graph",)),
        (lambda: Limits(seconds=1).check(heaters(samples=10**6)), ("samples",)),
        (lambda: simulate(heaters(unit=Unit([[90]], [1], [1]), samples=999)), ("dynamics",)),
        (lambda: simulate(heaters(unit=Unit([[1e19]], [1], [1]), dt=1e19)), ("dynamics",)),
        (lambda: simulate(heaters(unit=scalar_unit("x**3 - x"), amplitude=9)), ("dynamics",)),
        (
            lambda: simulate(heaters(unit=scalar_unit("-log(x)", 1), amplitude=99, experiments=9)),
            ("dynamics",),
        ),
        (
            lambda: simulate(heaters(unit=scalar_unit("-1e9*x")), limits=Limits(seconds=0.1)),
            ("dt",),
        ),
    ],
)
def test_refusals_point_at_the_field(build, field):
    with pytest.raises(InvalidInput) as refusal:
        build()
    assert refusal.value.field == field
