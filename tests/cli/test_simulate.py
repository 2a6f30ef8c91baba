"""The `simulate` command."""

import json
import shlex
from math import cos, pi

import numpy as np
import pytest

from netspectra.simulation import PRESETS

TANKS = ("--A", "-1", "--B", "1", "--C", "1", "--rate", "10", "--duration", "4")


def truth(folder):
    return json.loads((folder / "truth.json").read_text())


def follow_advice(netspectra, ended):
    assert ended.status == 0, ended.err
    return netspectra(*shlex.split(ended.out.splitlines()[-1])[1:])


def test_a_family_gives_a_recording_its_spec_and_the_true_answer(netspectra, folder):
    ended = netspectra("simulate", "--family", "path", "--nodes", 3, *TANKS, "--out=-my sim")
    found = [each["re"] for each in truth(folder / "-my sim")["eigenvalues"]]
    assert found == pytest.approx([2 - 2 * cos(pi * k / 3) for k in range(3)])
    data = np.loadtxt(folder / "-my sim" / "recording.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(data[:, 1], np.arange(40) / 10)
    answer = follow_advice(netspectra, ended).out
    assert answer.startswith("The whole spectrum is resolved")
    assert "outside the error" not in answer


def test_an_edge_list_keeps_its_names_for_sensors_and_inputs(netspectra, folder):
    (folder / "house.csv").write_text("from;to;weight\n=µ;hall;1,5\n", encoding="utf-8")
    flags = ("--edges", "house.csv", "--sensors", "=µ", "--inputs", "hall", "--noise", 1e-5)
    ended = netspectra("simulate", *flags, *TANKS)
    assert truth(folder / "simulation")["weights"] == [[0, 1.5], [1.5, 0]]
    answer = follow_advice(netspectra, ended).out
    assert answer.startswith("The whole spectrum is resolved.\nFrom node_=μ, driven by input_hall")


def test_in_a_directed_edge_list_the_source_pulls_on_the_target(netspectra, folder):
    (folder / "edges.txt").write_text("1 2 3\n")
    netspectra("simulate", "--edges", "edges.txt", "--directed", *TANKS)
    assert truth(folder / "simulation")["weights"] == [[0, 0], [3, 0]]


def test_the_articles_first_example_is_a_preset(netspectra, folder):
    listing = netspectra("simulate", "--list").out
    assert all(name in listing for name in (*PRESETS, "small_world"))
    netspectra("simulate", "ten-nodes")
    assert truth(folder / "simulation")["algebraic_connectivity"] == pytest.approx(0.2887, abs=1e-4)


def test_the_seed_alone_decides_the_draws(netspectra, folder):
    made = []
    for seed in (1, 1, 2):
        netspectra("simulate", "pendulums", "--seed", seed)
        made.append((folder / "simulation" / "recording.csv").read_text())
    assert made[0] == made[1] != made[2]


def test_flags_change_a_scenario_which_takes_its_unit_from_a_spec(netspectra, folder):
    (folder / "plan.toml").write_text('dt = 0.1\nsamples = 9\ngraph = {family = "star", nodes = 3}')
    flags = ("--spec", "examples/pendulums.json", "--nodes", 4, "--weights", 2, "--duration", 3)
    assert "4 nodes with 1 sensor: 1 run of 3 s at 10 Hz" in (
        netspectra("simulate", "--scenario", "plan.toml", *flags).out
    )
    assert truth(folder / "simulation")["spectral_radius"] == pytest.approx(8)
    assert "-9.81" in (folder / "simulation" / "spec.json").read_text()


@pytest.mark.parametrize(
    ("flags", "verdict"),
    [
        ("--rate 5", "Enough for the whole spectrum."),
        ("--rate 1 --duration 20", "aliased"),
        ("--rate 5 --duration 4 --noise 0.3", "Not enough"),
    ],
)
def test_trials_tell_whether_an_experiment_will_be_enough(netspectra, flags, verdict):
    out = netspectra("simulate", "pendulums", "--trials", 2, *flags.split()).out
    assert verdict in out
    assert ("Not enough" in out) == (not verdict.startswith("Enough"))


def test_nothing_but_an_earlier_simulation_is_overwritten(netspectra, folder):
    (folder / "spec.json").write_text("mine")
    assert "would be overwritten" in netspectra("simulate", "pendulums", "--out", ".").refusal
    assert (folder / "spec.json").read_text() == "mine"
    netspectra("simulate", "pendulums")
    again = netspectra("simulate", "pendulums", "--spec", "simulation/spec.json")
    assert "would be overwritten" in again.refusal


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("", "Name a preset"),
        ("sprigs", "must be one of springs"),
        ("c-elegans", "edge list"),
        ("springs --nodes 7", "--family or --edges"),
        ("--family ring --edges e.txt", "not both"),
        ("--family ring", "--nodes"),
        ("--family ring --nodes 4", "--spec FILE"),
        ("--family ring --nodes 4 --A -1 --B 1 --C 1", "--rate"),
        ("--family ring --nodes 4 --A -1 --B 1 --C 1 --dt 1", "--duration"),
        ("--edges e.txt", "e.txt: No such file"),
        ("springs --rate 0", "above zero"),
        ("springs --noise nan", "finite"),
        ("springs --sensors 9", "the nodes are 0 to 4"),
        ("springs --sensors left", "by number"),
        ("springs --rate 1e6 --duration 1e6", "the limit is"),
    ],
)
def test_bad_arguments_are_refused_in_one_line(netspectra, folder, arguments, said):
    assert said in netspectra("simulate", *arguments.split()).refusal
    assert not (folder / "simulation").exists()
