"""Print the tables of docs/accuracy.md as Markdown."""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.article_examples import errors, values
from benchmarks.accuracy.hull_choice import clustering
from benchmarks.accuracy.imperfect_data import imperfect
from benchmarks.accuracy.karate_club import karate
from benchmarks.accuracy.large_networks import large
from benchmarks.accuracy.small_networks import small
from benchmarks.accuracy.trials import KARATE, Run
from benchmarks.accuracy.unfamiliar_graphs import unfamiliar
from netspectra.simulation import Graph

TABLES = {
    table.__name__: table
    for table in (errors, values, karate, small, large, unfamiliar, imperfect, clustering)
}


def read_matrix(path: str) -> Graph:
    return Graph.from_matrix(np.loadtxt(path, delimiter=","))


def read_edges(path: str, *, directed: bool) -> Graph:
    edges = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1), ndmin=2)
    return Graph.from_edges(edges, directed=directed)


def graph_file(read: Callable[[str], Graph], nodes: int) -> Callable[[str], Graph]:
    """An argument type: a file that holds a graph of so many nodes."""

    def checked(path: str) -> Graph:
        try:
            graph = read(path)
        except (OSError, ValueError) as error:
            raise argparse.ArgumentTypeError(str(error)) from error
        if graph.nodes != nodes:
            raise argparse.ArgumentTypeError(f"{path} has {graph.nodes} nodes, not {nodes}.")
        return graph

    return checked


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--methods", nargs="+", choices=Run.methods, default=Run.methods)
    parser.add_argument("--share", type=float, default=1.0, help="multiplies the numbers of trials")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--worm",
        type=graph_file(partial(read_edges, directed=True), 297),
        help="C. elegans' neurons: a CSV of source,target from 0, under a header",
    )
    parser.add_argument(
        "--karate",
        type=graph_file(partial(read_edges, directed=False), KARATE.nodes),
        default=KARATE,
        help="the karate club, in the same form (default: the copy in NetworkX)",
    )
    parser.add_argument(
        "--ten-nodes",
        type=graph_file(read_matrix, 10),
        help="W of Examples 1 and 2: a CSV matrix (default: as the article prints it)",
    )
    given = parser.parse_args(arguments)
    if "bopdmd" in given.methods and "small" in given.tables and not find_spec("pydmd"):
        parser.error("PyDMD is missing. Install pydmd, or pass --methods dmd auto.")
    return given


def main(arguments: list[str]) -> None:
    given = parse(arguments)
    run = Run(
        given.seed, given.share, tuple(given.methods), given.ten_nodes, given.karate, given.worm
    )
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
