"""What each kind of job does, and who is told when it ends."""

import gc
from collections.abc import Callable, Mapping
from importlib import import_module

from threadpoolctl import threadpool_limits

from api_schemas.jobs import JobKind
from netspectra import ensemble
from worker import batches, comparison, identification, judgement, monitors, simulation
from worker.records import JobRecord
from worker.store import Transaction

Parts = Mapping[str, bytes]

# A task turns the parts that a job was given into new ones; "result" is the JSON that callers
# get. It has no other effect, because it runs again if its worker dies.
TASKS: dict[JobKind, Callable[[Parts], Parts]] = {
    "identification": identification.run,
    "simulation": simulation.run,
    "comparison": comparison.run,
    "reading": identification.run,
}

# By the kind of a job's owner. Called inside the transaction that ends the job, whatever the
# outcome, with the new parts: its writes happen exactly once.
ON_END: dict[str, Callable[[Transaction, JobRecord, Parts], None]] = {
    batches.OWNER_KIND: batches.note_ending,
    monitors.OWNER_KIND: judgement.note_ending,
}


def preload() -> None:
    """Load once, before any fork, what each job would otherwise load for itself."""
    import_module("sklearn.cluster")
    ensemble.preload()
    # There is one worker per core, and OpenMP's threads do not survive a fork.
    threadpool_limits(1)
    identification.warm_up()
    # A collection in a child would otherwise copy every page that holds these objects.
    gc.freeze()
