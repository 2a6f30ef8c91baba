"""Print the tables of docs/monitors.md as Markdown."""

import argparse

from threadpoolctl import threadpool_limits

from benchmarks.monitoring.tables import comparisons, monitors

TABLES = {table.__name__: table for table in (monitors, comparisons)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.monitoring", description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--share", type=float, default=1.0, help="multiplies the numbers of rigs")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    with threadpool_limits(1):
        for name in given.tables:
            print(f"## {TABLES[name].__doc__}\n")
            for index, row in enumerate(TABLES[name](given.seed, given.share)):
                print(f"| {' | '.join(row)} |", flush=True)
                if index == 0:
                    print("|---" * len(row) + "|")
            print()


if __name__ == "__main__":
    main()
