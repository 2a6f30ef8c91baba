"""The `netspectra` command. Commands import what is heavy when they run, so --help is quick."""

import sys

import typer

from netspectra_cli import serving
from netspectra_cli.errors import CommandError
from netspectra_cli.identify.command import identify
from netspectra_cli.simulate.command import simulate
from netspectra_cli.submit.command import submit

app = typer.Typer(
    help="Laplacian spectrum and degrees of a network, from a few sensors on it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(identify)
app.command()(submit)
app.command()(simulate)
app.command()(serving.serve)
app.command()(serving.worker)


def main() -> None:
    try:
        app()
    except CommandError as error:
        sys.exit(f"netspectra: {error}")
