"""What all commands share: help, one-line errors, and output that suits any pipe."""

import json
import os
import subprocess
import sys

import pytest

from netspectra import __version__
from tests import tanks
from tests.services import COMMAND

HELP = """
import sys
from netspectra_cli.main import app
for command in ([], ["identify"], ["submit"], ["simulate"], ["serve"], ["worker"]):
    app([*command, "--help"], standalone_mode=False)
"""


def imported_by(code):
    script = f"{code}\nimport sys; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


def test_help_imports_nothing_heavy():
    loaded = imported_by(HELP)
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "fastapi", "redis", "httpx", "netspectra"}


def test_the_client_imports_nothing_numerical():
    loaded = imported_by("import netspectra_cli.client")
    assert "httpx" in loaded
    assert not loaded & {"numpy", "netspectra", "fastapi", "redis"}


def test_no_arguments_give_the_help(netspectra):
    out = netspectra().out
    assert all(command in out for command in ("identify", "submit", "simulate", "serve"))


def test_the_version_is_told(netspectra):
    ended = netspectra("--version")
    assert (ended.status, ended.out) == (0, f"netspectra {__version__}\n")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [("frob", "frob"), ("identify", "FILE"), ("identify a --spce b", "--spec"), ("submit a", "--")],
)
def test_a_slip_in_the_flags_is_one_line(netspectra, arguments, named):
    ended = netspectra(*arguments.split())
    assert named in ended.refusal
    assert ended.status == 2


def test_a_name_cannot_command_the_terminal(netspectra):
    refusal = netspectra("identify", "a\x1b[2J\nb.csv", "--spec", "x").refusal
    assert refusal == "a [2J b.csv is no file. Check its name."


def test_the_installed_command_fails_in_one_line(folder):
    done = subprocess.run([*COMMAND, "identify", "--spce"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


def test_output_to_a_file_is_plain_whatever_the_code_page(folder):
    (folder / "a.csv").write_text(tanks.table(2).replace("tank1", "水位"), encoding="utf-8")
    done = subprocess.run(
        [*COMMAND, "identify", "a.csv", "--spec", "/dev/stdin"],
        input=json.dumps(tanks.SPEC).encode(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"From ??" in done.stdout
    assert b"\x1b" not in done.stdout
