"""Which files `submit` sends, and what it calls them."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from netspectra_cli.errors import CommandError
from netspectra_cli.submit.result_folder import written_files

# What file managers and office programs leave in a folder.
CLUTTER = re.compile(r"\..*|~\$.*|__MACOSX|__pycache__|Thumbs\.db|desktop\.ini", re.DOTALL)
# What people keep beside their recordings. Anything else is sent, so that none is passed over.
NO_RECORDING = re.compile(
    r"(readme|notes|licen[cs]e)(\.txt)?|.*~|.*\.(bak|bmp|docx?|fig|gif|html?|ino|ipynb|jpe?g|m|md"
    r"|mov|mp4|odt|pdf|png|pptx?|py|r|rst|rtf|sh|svg|tex|tiff?|toml|truth\.json|ya?ml)",
    re.DOTALL | re.IGNORECASE,
)


@dataclass(frozen=True)
class Inputs:
    """Files go by their paths from the deepest folder that holds all that was given."""

    files: dict[str, Path]
    skipped: list[str]


def find_inputs(paths: Sequence[Path], pattern: str | None, spec: Path) -> Inputs:
    """A file that is named is always taken. `pattern` chooses among those in folders."""
    for path in paths:
        if not path.exists():
            raise CommandError(f"{path} is no file or folder. Check its name.")
    # Links stay as they are, so that a file keeps the name by which it was given.
    given = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100
    root = os.path.commonpath([path if path.is_dir() else path.parent for path in given])
    files, strays = {}, []
    for path in given:
        for file in _walk(path, {spec.resolve()}, ()) if path.is_dir() else [path]:
            name = file.relative_to(root).as_posix()
            if file == path or (pattern and fnmatch(file.name.lower(), pattern.lower())):
                files[name] = file
            elif not pattern and NO_RECORDING.fullmatch(file.name):
                strays.append(name)
            elif not pattern:
                files[name] = file
    if not files:
        wanted = f"file that matches {pattern}" if pattern else "recording"
        raise CommandError(f"There is no {wanted} in {', '.join(map(str, paths))}.")
    return Inputs(files, [name for name in dict.fromkeys(strays) if name not in files])


def _walk(folder: Path, ignored: set[Path], above: tuple[Path, ...]) -> Iterator[Path]:
    real = folder.resolve()
    if any(each.is_relative_to(real) for each in above):
        return  # a link that leads back up
    ignored = ignored | written_files(folder)
    for path in sorted(folder.iterdir()):
        if CLUTTER.fullmatch(path.name):
            continue
        if path.is_dir():
            yield from _walk(path, ignored, (*above, real))
        elif Path(os.path.realpath(path)) not in ignored:  # `resolve` raises for a looping link
            yield path
