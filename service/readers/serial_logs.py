"""Lines that a microcontroller printed, such as "12:00:01.5 -> a:1.2, b:3.4", as a table."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from api_schemas.reading import Table
from service.readers.cells import Kind, kind_of
from service.readers.delimiters import NONE, find_delimiter

_ARROW = " -> "
_NUMBER = r"(?:[-+]?[0-9.]{1,30}(?:[eE][-+]?[0-9]{1,3})?|nan|inf)"
_LABELLED = re.compile(rf"(?<![\w:])([A-Za-z]\w{{0,30}}) ?[:=] {{0,9}}{_NUMBER}(?![:/\d-])")
_MOST_LABELS = 50
_LONGEST_LINE = 2000


@dataclass(frozen=True)
class SerialLog:
    rewrite: Callable[[bytes], bytes]
    # Empty unless the lines label their values.
    names: Sequence[str] = ()


def find_serial_log(lines: Sequence[str], table: Table) -> SerialLog | None:
    sample = [line for line in lines[len(lines) // 2 :] if 0 < len(line) < _LONGEST_LINE][:40]
    sample = [line for line in sample if not line.startswith(("#", "%"))]
    if len(sample) < 3 or table.delimiter:
        return None
    labels, count = Counter(tuple(_LABELLED.findall(line)) for line in sample).most_common(1)[0]
    if 1 <= len(labels) <= _MOST_LABELS and count > 0.8 * len(sample):
        line = next(line for line in sample if tuple(_LABELLED.findall(line)) == labels)
        lead = line[: next(_LABELLED.finditer(line)).start()].strip(" ,;\t->[]")
        if kind_of(lead) is not Kind.TEXT:
            return _labelled(labels)
    if sum(_ARROW in line for line in sample) > 0.8 * len(sample):
        delimiter = find_delimiter([line.partition(_ARROW)[2] for line in sample], table)
        between = b"\t" if delimiter == NONE else delimiter.encode()
        return SerialLog(lambda block: block.replace(_ARROW.encode(), between))
    return None


def _labelled(labels: Sequence[str]) -> SerialLog:
    """Rewrite only lines with every label in its place, so that no value changes column."""
    # Atomic groups, since a line that fails late would otherwise be retried without end.
    value = rf"({_NUMBER}(?: ?[^\s\d,;:=|]{{1,6}}(?![\w:=]| [:=]))?)"
    cells = "".join(rf"(?>[^\d\n]{{0,40}}?\b{label} ?[:=] *{value})" for label in labels[1:])
    pattern = re.compile(
        rf"(?m)^(?>\[?([^\n]{{0,40}}?)[-\]> ,;\t]{{0,6}}\b{labels[0]} ?[:=] *{value}){cells}"
        r"[^\d\n]{0,20}$"
    )

    def rewrite(block: bytes) -> bytes:
        return pattern.sub(lambda found: "\t".join(found.groups()), block.decode()).encode()

    return SerialLog(rewrite, ("", *labels))
