"""Output for people. Whatever the text holds, it cannot send the terminal a command."""

import io
import shutil
import sys
import textwrap
from collections.abc import Sequence

import typer

from netspectra_cli.errors import CommandError

# Longer lines of prose are hard to read.
MAX_WIDTH = 100
MAX_LISTED = 6


def run(app: typer.Typer) -> None:
    """Run a command and exit. A failure that the user can mend is told in one line."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page lacks most letters
    try:
        sys.exit(app(sys.argv[1:] or ["--help"], standalone_mode=False))
    except typer.TyperException as failure:
        error(f"{failure.format_message().rstrip('.')}. See --help.")
        sys.exit(failure.exit_code)
    except CommandError as failure:
        error(failure)
    except OSError as failure:
        error(f"{failure.filename}: {failure.strerror}." if failure.filename else failure)
    sys.exit(1)


def plain(text: object) -> str:
    """On one line, without control codes. The typographer's minus would not paste as a number."""
    return "".join(c if c.isprintable() else " " for c in str(text)).replace("−", "-")


def line(text: str = "", *, bold: bool = False) -> None:
    typer.secho(plain(text), bold=bold or None)


def note(text: str) -> None:
    """Beside the output, so that it stays out of a pipe."""
    typer.echo(plain(text), err=True)


def error(message: object) -> None:
    note(f"netspectra: {message}")


def listed(names: Sequence[str]) -> str:
    more = len(names) - MAX_LISTED
    return ", ".join(names[:MAX_LISTED]) + (f" and {more} more" if more > 0 else "")


def paragraph(text: str, *, lead: str = "", colour: str | None = None) -> None:
    """Wrapped to the terminal, and indented under its `lead`."""
    width = min(shutil.get_terminal_size().columns, MAX_WIDTH)
    rows = textwrap.wrap(
        plain(f"{lead} {text}" if lead else text),
        width,
        subsequent_indent="  " if lead else "",
        break_on_hyphens=False,
        break_long_words=False,
    )
    lead = plain(lead)
    styled = typer.style(lead, fg=colour) if colour else lead
    typer.echo(styled + "\n".join(rows).removeprefix(lead))


def table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns after a blank line. Those that are empty in every row are left out."""
    if not rows:
        return
    kept = [k for k in range(len(heads)) if any(row[k] for row in rows)]
    cells = [[plain(row[k]) for k in kept] for row in (heads, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    line()
    for number, row in enumerate(cells):
        line("   ".join(map(str.ljust, row, widths)).rstrip(), bold=not number)
