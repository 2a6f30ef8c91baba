"""Print the tables of docs/accuracy.md. Run it as: python -m benchmarks.accuracy"""

import argparse
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.article_examples import article, clustering
from benchmarks.accuracy.large_networks import large
from benchmarks.accuracy.small_networks import small
from benchmarks.accuracy.trials import Run
from netspectra.simulation import Graph

TABLES = {table.__name__: table for table in (article, small, large, clustering)}


def read_worm(path: str) -> Graph:
    edges = np.loadtxt(Path(path), delimiter=",", skiprows=1, usecols=(0, 1))
    return Graph.from_edges(edges, directed=True)


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--methods", nargs="+", choices=Run.methods, default=Run.methods)
    parser.add_argument("--share", type=float, default=1.0, help="multiplies the numbers of trials")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--worm", help="C. elegans' neurons: a CSV of source,target under a header")
    given = parser.parse_args(arguments)
    if "bopdmd" in given.methods and "small" in given.tables and not find_spec("pydmd"):
        parser.error("PyDMD is missing. Install pydmd, or pass --methods dmd auto.")
    try:
        worm = read_worm(given.worm) if given.worm else None
    except (OSError, ValueError) as error:
        parser.error(f"--worm: {error}")
    run = Run(given.seed, given.share, tuple(given.methods), worm)
    for name in given.tables:
        started = time.process_time()
        print(f"## {TABLES[name].__doc__}\n")
        with threadpool_limits(1):
            for index, row in enumerate(TABLES[name](run)):
                print(f"| {' | '.join(row)} |", flush=True)
                if index == 0:
                    print("|---" * len(row) + "|")
        print()
        print(f"{name}: {time.process_time() - started:.0f} s of CPU", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
