"""A forked job must find everything loaded, or each one pays for the import."""

import subprocess
import sys

SCRIPT = """
import sys
from api_schemas.spec import Spec
from netspectra.simulation import preset, simulate
from worker import identification, tasks

run = simulate(preset(sys.argv[1]), seed=0)
dynamics = {name: getattr(run.unit, name).tolist() for name in "ABC"}
specs = [Spec(dynamics=dynamics, options={"method": method}) for method in ("auto", "dmd")]
tasks.preload()
before = set(sys.modules)
for spec in specs:
    identification.run(identification.to_parts(spec, run.recording, None))
print(*sorted(set(sys.modules) - before))
"""


def test_an_identification_imports_nothing_more():
    assert subprocess.check_output([sys.executable, "-c", SCRIPT, "ten-nodes"]).split() == []
