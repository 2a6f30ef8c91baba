"""Load on loopback, against services of its own: python -m benchmarks.load [NAME ...] [--share X]

Every trial is bounded in count and time. The status is 1 if one misses its bar.
"""

import argparse
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[name] = "1"  # as in a worker, and before numpy is imported

from benchmarks.load import cost, endurance  # noqa: E402

TRIALS = {
    "kills": endurance.kills,
    "recovery": endurance.recovery,
    "waiters": endurance.waiters,
    "uploads": endurance.uploads,
    "overhead": cost.overhead,
    "scaling": cost.scaling,
    "store": cost.store,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TRIALS))
    parser.add_argument("--share", type=float, default=1, help="of the usual number of jobs")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(TRIALS):
        parser.error(f"no such trial: {', '.join(unknown)}")
    missed = False
    for name in arguments.names or TRIALS:
        with TemporaryDirectory() as directory:
            for figure, holds in TRIALS[name](Path(directory), arguments.share):
                verdict = {None: "", True: "ok", False: "SHORT"}[holds]
                print(f"{name:9}{verdict:6}{figure}", flush=True)
                missed |= holds is False
    sys.exit(missed)


main()
