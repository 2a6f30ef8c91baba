"""A forked job must find everything loaded, or each one pays for the import."""

import pickle
import subprocess
import sys

from api_schemas.spec import Spec
from netspectra.simulation import preset, simulate
from tests.service import stored_data
from worker import identification
from worker.records import JobRecord, job_key, parts_key

SCRIPT = """
import pickle, sys
from worker import tasks

jobs = pickle.load(sys.stdin.buffer)
tasks.preload()
before = set(sys.modules)
for kind, parts in jobs:
    tasks.TASKS[kind](parts)
print(*sorted(set(sys.modules) - before))
"""


def stored_jobs():
    keys = stored_data.read()[1]
    for name, (_, value) in keys.items():
        if name.startswith(job_key("")):
            record = JobRecord.model_validate_json(value)
            if record.status == "queued":
                yield record.kind, {k.decode(): v for k, v in keys[parts_key(record.id)][1]}


def larger_jobs():
    for name, method in (("ten-nodes", "auto"), ("ten-nodes", "dmd"), ("random", "auto")):
        run = simulate(preset(name), seed=0)
        dynamics = {each: getattr(run.unit, each).tolist() for each in "ABC"}
        spec = Spec(dynamics=dynamics, options={"method": method})
        yield "identification", identification.to_parts(spec, run.recording, None)


def test_no_kind_of_job_imports_anything_more():
    jobs = pickle.dumps([*stored_jobs(), *larger_jobs()])
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], input=jobs).split() == []
