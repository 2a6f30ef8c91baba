"""The library's answers, against networks in closed form."""

import zlib
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import block_diag

from benchmarks.monitoring import rigs, tables
from netspectra import Experiment, InvalidInput, Network, Recording, Unit
from netspectra.comparison import compare
from netspectra.comparison.change import has_changed
from netspectra.comparison.control import control_limits
from netspectra.comparison.norm import Measurement, Norm
from netspectra.comparison.questions import same_unit
from netspectra.comparison.signature import observe
from netspectra.simulation import Graph, Scenario, simulate
from tests.monitors.rigs import DT, SPRING, laplacian, ring_down

MASS, TANK = Unit(**SPRING), Unit([[-0.1]], [1], [1])
UNDIRECTED = Network(directed=False)
CHAIN = laplacian(1.1, 0.7, 1.3)


def recorded(matrix, seed, **settings):
    return Recording.from_array(ring_down(matrix, seed, **settings), dt=DT)


def signed(recording, unit=MASS, excitation="transient"):
    return observe(recording, unit, UNDIRECTED, excitation)[1]


def crowd(seed, nodes=40):
    links = np.triu(np.random.default_rng(seed).random((nodes, nodes)) < 0.4, 1)
    weights = (links + links.T) / (0.4 * nodes)
    return np.diag(weights.sum(axis=1)) - weights


def draining(matrix, seed, *, dt=0.4, skipped=0, runs=10):
    values, shapes = np.linalg.eigh(matrix)
    rng = np.random.default_rng(seed)
    modes = np.exp(-np.outer(0.1 + values, np.arange(50) * dt))
    signals = (rng.normal(size=(runs, len(values))) * shapes[0]) @ modes
    signals += 1e-6 * rng.normal(size=signals.shape)
    signals[:, :skipped] = np.nan
    return signed(Recording.from_array(signals[:, None], dt=dt), TANK)


def test_p_values_are_no_smaller_than_chance_and_a_weak_spring_is_caught():
    unchanged, caught = [], []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        springs = rng.uniform(0.5, 1.5, 3)
        before = [
            signed(recorded(laplacian(*springs), [seed, runs], runs=runs, noise=noise))
            for runs, noise in ((1, 0.003), (2, 0.03), (3, 0.01), (5, 0.02))
        ]
        unchanged += [has_changed([a], b, MASS, 0.01, 0) for a, b in combinations(before, 2)]
        after = signed(recorded(laplacian(*springs * [1, 0.8, 1]), seed))
        caught.append(has_changed(before[2:3], after, MASS, 0.01, 0).answer)
    p_values = np.array([each.p_value for each in unchanged])
    assert np.mean(p_values < 0.01) < 0.06
    assert 0.05 < np.mean(p_values < 0.5) < 0.7
    assert all(caught)


def test_shifts_under_min_change_are_reported_but_do_not_count():
    first, second = recorded(CHAIN, 0, noise=1e-4), recorded(1.01 * CHAIN, 1, noise=1e-4)
    assert compare(first, second, MASS).answer is True
    found = compare(first, second, MASS, min_change=0.02)
    assert found.answer is False
    assert [each.shift for each in found.findings] == pytest.approx([0.01] * 3, abs=1e-3)


def test_a_change_finer_than_the_noise_cannot_be_ruled_out():
    first, second = (recorded(CHAIN, seed, noise=0.1) for seed in (0, 1))
    found = compare(first, second, MASS, min_change=1e-3)
    assert found.answer is None
    assert found.detectable_change > 1e-3


def test_a_node_that_joins_far_away_appears_and_vanishes():
    small = crowd(0)
    grown = block_diag(small, 0)
    grown[-2:, -2:] += laplacian(0.06)
    before, after = draining(small, 1), draining(grown, 2)
    for first, second, status in ((before, after, "appeared"), (after, before, "vanished")):
        found = has_changed([first], second, TANK, 0.01, 0)
        assert found.answer is True
        assert found.findings[0].status == status
        assert found.findings[0].place == pytest.approx(np.linalg.eigvalsh(grown)[1], rel=0.2)


def test_a_new_slow_eigenvalue_is_not_taken_for_the_old_edge_moved():
    def with_edge(signature):
        first, *rest = sorted(signature.sightings, key=lambda each: each.value.real)
        return replace(signature, sightings=(replace(first, single=True), *rest))

    small = crowd(0)
    grown = block_diag(small, 0)
    grown[-2:, -2:] += laplacian(0.06)
    after = with_edge(draining(grown, 2))
    alone = replace(after, sightings=after.sightings[:1])
    found = has_changed([with_edge(draining(small, 1))], alone, TANK, 0.01, 0)
    assert [each.status for each in found.findings] == ["appeared", "unclear"]


def test_a_line_wider_than_the_spectrum_does_not_hide_a_new_eigenvalue():
    leaky = Unit([[-3]], [1], [1])

    def released(matrix):
        values, shapes = np.linalg.eigh(matrix)
        starts = np.random.default_rng(0).normal(size=(5, 1, len(values))) * shapes[0]
        modes = np.exp(-np.outer(3 + values, np.arange(50) * 0.1))
        return Recording.from_array(starts @ modes, dt=0.1)

    found = compare(released(laplacian(1.0)), released(laplacian(1.0, 0.1)), leaky)
    assert found.findings[0].status == "appeared"


def test_stand_ins_are_no_evidence_but_their_bulk_is():
    matrix = crowd(1)
    first = draining(matrix, 0)
    for again in (draining(matrix, 1, skipped=2), draining(matrix, 2, dt=0.2)):
        assert has_changed([first], again, TANK, 0.01, 0).answer is False
    found = has_changed([first], draining(2 * matrix, 3), TANK, 0.01, 0)
    assert found.answer is True
    assert found.bulk.first.real == pytest.approx(matrix[0, 0], rel=0.3)
    assert found.bulk.shift == pytest.approx(1, abs=0.5)


def test_one_release_is_not_held_to_the_scatter_of_ten():
    matrix = crowd(2)
    baseline = [draining(matrix, seed) for seed in range(3)]
    found = has_changed(baseline, draining(matrix, 3, runs=1), TANK, 0.01, 0)
    assert (found.bulk, found.edge) == (None, None)
    assert found.answer is not True


def test_the_bulk_under_ambient_noise_carries_the_error_of_its_one_stand_in():
    graph = Graph.from_family("path", 6)
    scenario = Scenario(graph, TANK, dt=0.4, samples=2000, ambient=1, noise=0.01)
    signatures = [signed(simulate(scenario, seed=k).recording, TANK, "ambient") for k in range(4)]
    found = [has_changed([a], b, TANK, 0.01, 0) for a, b in combinations(signatures, 2)]
    assert any(each.bulk for each in found)
    assert not any(each.answer for each in found)


def test_a_driven_recording_compares_with_a_ring_down():
    def driven(*springs):
        graph = Graph.from_edges([(k, k + 1, each) for k, each in enumerate(springs)])
        scenario = Scenario(graph, MASS, dt=0.2, samples=800, inputs={0: None}, noise=0.01)
        return simulate(scenario).recording

    assert compare(recorded(CHAIN, 0), driven(1.1, 0.7, 1.3), MASS).answer is False
    assert compare(recorded(CHAIN, 0), driven(1.1, 0.6, 1.3), MASS).answer is True


def test_modes_that_another_sensor_is_blind_to_are_no_change():
    symmetric = laplacian(1, 1)  # its middle mass stands still in one mode
    end, middle = (ring_down(symmetric, k, sensors=[k]) for k in (0, 1))
    named = [
        Recording([Experiment({name: run[0]}, dt=DT) for run in runs])
        for name, runs in (("end", end), ("middle", middle))
    ]
    assert compare(*named, MASS).answer is None


def test_nothing_hides_in_a_whole_spectrum_whatever_the_channels_are_called():
    def pair(name, spring):
        return Recording([Experiment({name: ring_down(laplacian(spring), 0)[0, 0]}, dt=DT)])

    first, second = pair("left", 1.25), pair("node0", 0.6)
    assert compare(first, second, MASS).answer is None
    assert compare(first, second, MASS, network=Network(nodes=2)).answer is True


def test_sensors_tell_one_network_from_two():
    def same(matrix):
        ends = (recorded(matrix, k, sensors=[k], noise=1e-3) for k in (0, 5))
        return compare(*ends, MASS, question="same_component").answer

    assert same(laplacian(1.1, 0.7, 0.9, 1.4, 0.5)) is True
    assert same(laplacian(1.1, 0.7, 0, 1.4, 0.5)) is False


def test_a_baseline_learns_ordinary_scatter():
    drifts = 1 + 0.01 * np.array([-1.5, 0.5, 1.2, -0.3, 0.9, -0.8])
    baseline = [signed(recorded(each * CHAIN, k, noise=1e-3)) for k, each in enumerate(drifts)]
    warm, broken = (signed(recorded(each * CHAIN, 9, noise=1e-3)) for each in (1.02, 0.85))
    assert has_changed(baseline[:1], warm, MASS, 0.01, 0).answer is True
    assert has_changed(baseline, warm, MASS, 0.01, 0).answer is False
    assert has_changed(baseline, broken, MASS, 0.01, 0).answer is True
    limits, _ = control_limits(baseline, MASS, 0.01, 0)
    scatter = [limit.scatter / limit.value.real for limit in limits]
    assert scatter == pytest.approx([0.011] * 3, rel=0.15)


@pytest.mark.parametrize("drift", [0, 1, 10])
def test_the_norm_of_a_drifting_quantity_keeps_its_false_alarm_rate(drift):
    rng, p_values = np.random.default_rng(drift), []
    for _ in range(1000):
        errors = rng.uniform(0.5, 2, 7)
        values = rng.normal(0, np.hypot(errors, drift))
        *old, new = (Measurement(*each, 100) for each in zip(values, errors, strict=True))
        p_values.append(Norm.of(old).difference(new).p_value)
    assert np.mean(np.array(p_values) < 0.05) < 0.07


def test_units_are_the_same_by_their_transfer_functions():
    assert same_unit(MASS, Unit.from_transfer_function([3], [3, 0.3, 3]))
    assert not same_unit(MASS, Unit.from_transfer_function([1], [1, 0.11, 1]))
    assert not same_unit(TANK, Unit([[-0.1]], [1], [1], discrete=True))
    assert not same_unit(TANK, MASS)


@pytest.mark.parametrize(
    "wrong", [{"question": "moved"}, {"false_alarm_rate": 0}, {"min_change": np.nan}, {"first": []}]
)
def test_bad_arguments_are_named(wrong):
    recording = recorded(CHAIN, 0)
    with pytest.raises(InvalidInput) as refusal:
        compare(**{"first": recording, "second": recording, "unit": MASS} | wrong)
    assert refusal.value.field == tuple(wrong)


def test_the_benchmark_counts_every_reading(monkeypatch):
    for name, small in (("BASELINE", 3), ("UNCHANGED", 1), ("WEAKENED", 1)):
        monkeypatch.setattr(tables, name, small)
    monkeypatch.setattr(tables, "WATCHES", tables.WATCHES[:1])
    _, row, _ = tables.monitors(seed=0, share=0)
    assert [sum(map(int, cell.split(" / "))) for cell in row[3:]] == [2] * 4


def test_the_bulk_of_nonlinear_units_is_read_from_a_fit_that_follows_every_sample():
    rng = np.random.default_rng([0, zlib.crc32(b"nonlinear"), 7])
    rig = rigs.nonlinear(rng)
    pairs = combinations([rig.record(rng) for _ in range(3)], 2)
    assert not any(
        has_changed([first], second, rig.unit, 0.01, 0).answer for first, second in pairs
    )


def test_a_lone_eigenvalue_that_moves_far_under_ambient_noise_is_a_change():
    rng = np.random.default_rng([0, zlib.crc32(b"ambient 0.0"), 3])
    rig = rigs.ambient(rng)
    baseline = [rig.record(rng) for _ in range(8)]
    reading = rig.record(rng, rig.weakened(rng, 0.5))
    assert has_changed(baseline, reading, rig.unit, 0.01, 0).answer is True
