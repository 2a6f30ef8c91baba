"""The `netspectra` command. Commands import what is heavy when they run, so --help is quick."""

from typing import Annotated

import typer

from netspectra_cli import serving, terminal
from netspectra_cli.identify.command import identify
from netspectra_cli.simulate.command import simulate
from netspectra_cli.submit.command import submit

app = typer.Typer(
    help="Laplacian spectrum and degrees of a network, from a few sensors on it.",
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(identify)
app.command()(submit)
app.command()(simulate)
app.command()(serving.serve)
app.command()(serving.worker)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        terminal.line(f"netspectra {version('netspectra')}")
        raise typer.Exit


@app.callback()
def _common_flags(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    terminal.run(app)
