"""Which files `submit` sends, and what it calls them."""

import os
import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path

from netspectra_cli.errors import CommandError
from netspectra_cli.submit.result_folder import LEDGER, written_files

# What file managers and office programs leave in a folder.
CLUTTER = re.compile(r"\..*|~\$.*|__MACOSX|Thumbs\.db|desktop\.ini", re.DOTALL)


def find_inputs(paths: Sequence[Path], pattern: str, spec: Path, out: Path) -> dict[str, Path]:
    """Each file once, named by its path from the deepest folder that holds all of `paths`."""
    for path in paths:
        if not path.exists():
            raise CommandError(f"{path} is no file or folder. Check its name.")
    # Links stay as they are, so that a file keeps the name by which it was given.
    given = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100
    root = os.path.commonpath([path if path.is_dir() else path.parent for path in given])
    ignored = {spec.resolve(), *written_files(out)}
    found = [
        file
        for path in given
        for file in (_walk(path, pattern, ignored) if path.is_dir() else [path])
    ]
    if not found:
        matching = "" if pattern == "*" else f" that matches {pattern}"
        raise CommandError(f"There is no file{matching} in {', '.join(map(str, paths))}.")
    return {file.relative_to(root).as_posix(): file for file in found}


def _walk(folder: Path, pattern: str, ignored: set[Path]) -> Iterator[Path]:
    if (folder / LEDGER).exists():
        ignored = ignored | written_files(folder)  # the results of some earlier run
    for path in sorted(folder.iterdir()):
        if CLUTTER.fullmatch(path.name):
            continue
        if path.is_dir():
            if not folder.resolve().is_relative_to(path.resolve()):  # else a link to a parent
                yield from _walk(path, pattern, ignored)
        elif fnmatch(path.name.lower(), pattern.lower()) and path.resolve() not in ignored:
            yield path
