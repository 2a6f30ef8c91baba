"""The `netspectra` command, with an identification task that misbehaves as its labels say."""

import json
import os
import signal
import time
from pathlib import Path

import numpy as np

from netspectra import InvalidInput
from netspectra_cli.main import main
from worker import identification
from worker.tasks import TASKS


def misbehave(parts):
    labels = json.loads(parts["request"])["spec"]["labels"]
    while "gate" in labels and not Path(labels["gate"]).exists():
        time.sleep(0.02)
    match labels.get("fault"):
        case "die":
            os.kill(os.getpid(), signal.SIGKILL)
        case "kill_worker":
            os.kill(os.getppid(), signal.SIGKILL)
            signal.pause()
        case "lapack":  # one call that takes minutes
            np.linalg.eigvals(np.random.default_rng(0).standard_normal((6000, 6000)))
        case "memory":  # its 30,000 × 30,000 factor takes 7 GB
            np.linalg.svd(np.ones((30_000, 2)))
        case "raise":
            raise ZeroDivisionError("a detail for the log alone")
        case "refuse":
            raise InvalidInput("Record for longer.", ("experiments", 0))
    return identification.run(parts)


if __name__ == "__main__":
    TASKS["identification"] = misbehave
    main()
