"""The speed of method "auto", on one thread and in CPU time, beside PyDMD's BOPDMD.

    python -m benchmarks.speed [peer] [large] [long]

A job is timed as a worker runs it: from the stored recording to the result's JSON. Exits 1 if a
figure misses its target. `peer` needs the `benchmark` extra.
"""

import argparse
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from api_schemas.spec import Spec
from benchmarks.accuracy.small_networks import SPRINGS
from netspectra import Dmd, Recording, Unit
from netspectra.dmd.decomposition import delay_embed
from netspectra.simulation import preset, simulate
from worker import identification, tasks

TRIALS = 7
LEAST_SPEEDUP = 10
MOST_GROWTH = 12
MOST_MEGABYTES = 1000
MOST_FIRST_SECONDS = 10
# Delays over a third of the record; with fewer, BOPDMD starts badly and takes far longer.
PEER_DELAYS = Dmd(100, 1)


def cpu_seconds(function, *arguments):
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started


def job_parts(recording, unit, directed):
    dynamics = {"A": unit.A.tolist(), "B": unit.B.tolist(), "C": unit.C.tolist()}
    spec = Spec(dynamics=dynamics, network={"directed": directed})
    return identification.to_parts(spec, recording, None)


def job_seconds(simulation):
    parts = job_parts(simulation.recording, simulation.unit, simulation.network.directed)
    return cpu_seconds(identification.run, parts)


def peer_seconds(simulation):
    from pydmd import BOPDMD

    runs = simulation.recording.experiments
    snapshots = delay_embed(
        np.array([v for run in runs for v in run.channels.values()]), PEER_DELAYS
    )
    rank = len(simulation.truth.weights) * simulation.unit.states
    model = BOPDMD(svd_rank=rank, num_trials=20, eig_constraints={"stable"})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns whenever a trial stops short
        return cpu_seconds(model.fit, snapshots, runs[0].time[: snapshots.shape[1]])


def peer():
    simulations = [simulate(SPRINGS, seed=seed) for seed in range(TRIALS)]
    ours, theirs = np.array([(job_seconds(each), peer_seconds(each)) for each in simulations]).T
    speedup = np.median(theirs) / np.median(ours)
    print(f"8 springs: {np.median(ours):.3f} s a job, BOPDMD {np.median(theirs):.2f} s")
    print(f"  {speedup:.0f} times as fast; {min(theirs / ours):.0f} at worst")
    return speedup >= LEAST_SPEEDUP


def large():
    usual = preset("random")
    novel = replace(usual, unit=Unit([[-0.3, 1], [-2, -0.5]], [0.2, 1], [1, 0.4]))
    first = job_seconds(simulate(novel, seed=0))
    median = np.median([job_seconds(simulate(usual, seed=seed)) for seed in range(TRIALS)])
    print(f"100 nodes: {median:.2f} s a job; {first:.2f} s for the first with a new unit")
    return first < MOST_FIRST_SECONDS


def long_job(parts):
    """Seconds and peak megabytes, in a process that has loaded what a worker loads."""
    tasks.preload()
    seconds = cpu_seconds(identification.run, parts)
    # Unlike ru_maxrss on Linux, this does not inherit the parent's peak.
    if sys.platform == "linux":
        peak = Path("/proc/self/status").read_text().split("VmHWM:")[1]
        return seconds, int(peak.split()[0]) / 1e3
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def ringing(samples):
    """Four sensors on six lightly damped masses, which ring to the end of the record."""
    rng, times = np.random.default_rng(0), 0.05 * np.arange(samples)
    links = np.diag(rng.uniform(0.5, 1.5, 5), 1)
    eigenvalues, shapes = np.linalg.eigh(np.diag((links + links.T).sum(axis=1)) - links - links.T)
    decay = 2 / times[-1]
    modes = np.cos(np.sqrt(1 + eigenvalues - decay**2)[:, None] * times + rng.random((6, 1)))
    signals = shapes[:4] @ modes * np.exp(-decay * times) + rng.normal(0, 0.01, (4, samples))
    unit = Unit([[0, 1], [-1, -2 * decay]], [0, 1], [1, 0])
    return job_parts(Recording.from_array(signals, dt=0.05), unit, False)


def long():
    figures = []
    for samples in (100_000, 1_000_000):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            figures.append(pool.submit(long_job, ringing(samples)).result())
        print(f"{samples:,} samples on 4 channels: {figures[-1][0]:.1f} s, {figures[-1][1]:.0f} MB")
    growth = figures[1][0] / figures[0][0]
    print(f"  time grows {growth:.1f}-fold")
    return growth <= MOST_GROWTH and figures[1][1] < MOST_MEGABYTES


if __name__ == "__main__":
    parts = {"peer": peer, "large": large, "long": long}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    chosen = parser.parse_args().parts or parts
    tasks.preload()
    met = [parts[name]() for name in chosen]
    sys.exit(not all(met))
