"""What instruments write above their samples."""

import re
from collections.abc import Sequence

from service.readers.cells import plain_number

_SECONDS = r"([0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?)"
# Only keys that are known to be in seconds: a logger's "interval" may be in anything.
_STEPS = [
    re.compile(pattern, re.I | re.M)
    for pattern in (
        r"^Delta_X\t([0-9.,e+-]+)",  # LabVIEW
        rf"^Delta_X,{_SECONDS}",
        rf"^X,.*,Start,Increment,?\nSequence,.*,{_SECONDS},?$",  # Rigol
        rf"^CH.*, ?tInc ?= ?{_SECONDS}s?,?$",
    )
]
_LABVIEW_HEADER = re.compile(
    rb"(?m)^(?:LabVIEW Measurement|Channels)[\t,]?.*\n(?:(?!\*\*\*End_of_H).*\n){0,40}"
    rb"\*\*\*End_of_Header.*"
)


def stated_step(lines: Sequence[str]) -> float | None:
    """The time between samples, for files that give it in place of a time column."""
    top = "\n".join(line[:1000] for line in lines[:50])
    found = next(filter(None, (pattern.search(top) for pattern in _STEPS)), None)
    step = plain_number(found[1]) if found else None
    return step if step and 1e-15 < step < 1e15 else None


def is_labview(lines: Sequence[str]) -> bool:
    return lines[0].startswith("LabVIEW Measurement")


def labview_table(block: bytes) -> bytes:
    """Blank the settings before each segment, which are laid out like rows of data."""
    return _LABVIEW_HEADER.sub(lambda header: b"\n" * header[0].count(b"\n"), block)
