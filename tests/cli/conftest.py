"""Fixtures for the command line and the client."""

import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from netspectra_cli import terminal
from netspectra_cli.main import app
from tests.cli.relay import Relay


@dataclass(frozen=True)
class Ended:
    status: int
    out: str
    err: str

    @property
    def refusal(self):
        """The one line that a refused command prints."""
        assert self.status != 0
        assert self.out == ""
        assert self.err.count("\n") == 1, self.err
        assert self.err.startswith("netspectra: ")
        return self.err.removeprefix("netspectra: ").strip()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, with a copy of the examples."""
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def netspectra(folder, capsys, monkeypatch):
    """Runs the command in this process, which saves seconds of imports each time."""
    monkeypatch.setenv("COLUMNS", "80")
    for name in ("NETSPECTRA_URL", "NETSPECTRA_TOKEN", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["netspectra", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            terminal.run(app)
        return Ended(ending.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def relay(service):
    with Relay(service.url) as running:
        yield running
