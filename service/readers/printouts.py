"""Lines that a program printed, such as "12:00:01.5 -> a:1.2, b:3.4", as rows of a table."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from api_schemas.reading import Table
from service.readers.cells import Kind, is_comment, kind_of
from service.readers.delimiters import NONE, find_delimiter

_NUMBER = r"(?:[-+]?[0-9.]{1,30}(?:[eE][-+]?[0-9]{1,3})?|nan|inf)"
_LABELLED = re.compile(
    rf"(?<![\w:])([A-Za-z]\w{{0,30}}(?: \d\d?)?(?: ?[(\[][^\d\s]{{1,6}}[)\]])?) ?[:=] {{0,9}}"
    rf"{_NUMBER}(?![:/\d-])"
)
_CLOCK = r"(?:[\d/.-]{8,10}[ T])?\d\d?:\d\d:\d\d"
# The time of arrival, as terminal programs put it before whatever was sent.
_ARRIVAL = re.compile(rf"(?m)^\[?({_CLOCK}(?:\.\d+)?)(?:\] ?| -> |\t| (?=-?\d))".encode())
# What most lines show, what to replace in every line, and by what.
_WRAPPINGS = [
    (re.compile(sign), re.compile(b"(?m)" + old), new)
    for sign, old, new in (
        (r"np\.\w+\(", rb"np\.\w+\(([^()\n]*)\)", rb"\1"),  # NumPy scalars
        (r"^[(\[][^()\[\]]*[, ][^()\[\]]*[)\]],?$", rb"^[(\[] *(.*)[)\]],?$", rb"\1"),  # tuples
        (r"(^|[,;\t]) ?\[ ?-?[\d.e+-]+\]([,;\t]|$)", rb"\[ ?([\d.e+-]+)\]", rb"\1"),  # 1-arrays
        (r"(^|[,;\t]) ?'-?[\d.]+'", rb"'([^',;\t\n]*)'", rb"\1"),
        (r'(^|[,;\t])="', rb'=(")', rb"\1"),  # kept as text for a spreadsheet
        (r'^"[^"]*\d([;\t]|\.\d+,|,-?\d+\.)[^"]*"$', rb'^"(.*)"$', rb"\1"),  # a row in one cell
        (r"^[^;]*\.\d+,[^;]*\d;$", rb";$", b""),  # rows of a MATLAB matrix
        (r"^(?=.*\d,\d)-?\d+(,\d+)?(, -?\d+(,\d+)?)+$", rb", ", b";"),  # decimal commas in a list
    )
]
_MOST_LABELS = 50
_LONGEST_LINE = 2000


@dataclass(frozen=True)
class Printout:
    rewrite: Callable[[bytes], bytes]
    # Empty unless the lines label their values, which are then put between tabs.
    names: Sequence[str] = ()


def find_printout(lines: Sequence[str], table: Table) -> Printout | None:
    sample = [line for line in lines[len(lines) // 2 :] if 0 < len(line) < _LONGEST_LINE][:40]
    sample = [line for line in sample if not is_comment(line)]
    if len(sample) < 3 or table.delimiter:
        return None
    for sign, old, new in _WRAPPINGS:
        if _most(sample, sign.search):
            return Printout(partial(old.sub, new))
    return _labelled(sample) or _stamped(sample, table) or _logged(sample, lines[0])


def _most(lines: Sequence[str], test: Callable[[str], object]) -> bool:
    return sum(bool(test(line)) for line in lines) > 0.8 * len(lines)


def _stamped(sample: Sequence[str], table: Table) -> Printout | None:
    """Put the cells' own delimiter after the time of arrival."""
    if not _most(sample, lambda line: _ARRIVAL.match(line.encode())):
        return None
    sent = [_ARRIVAL.sub(b"", line.encode()).decode() for line in sample]
    # Commas alone may be decimal marks, in a table that is already regular.
    if not _most(sample, re.compile(r"\]| -> |\.\d+,").search):
        return None
    delimiter = find_delimiter(sent, table)
    between = b"\t" if delimiter == NONE else delimiter.encode()
    return Printout(partial(_ARRIVAL.sub, rb"\1" + between))


def _logged(sample: Sequence[str], first: str) -> Printout | None:
    """Python's logging puts a comma before the milliseconds, also between other commas."""
    stamp = re.compile(rf"(?m)^({_CLOCK}),(\d\d\d,)".encode())
    found = [stamp.match(line.encode()) for line in sample]
    has_own_name = kind_of(first[:1]) is Kind.TEXT and first.count(",") == sample[0].count(",")
    if has_own_name or not all(found) or not any(m and m[2].startswith(b"0") for m in found):
        return None
    return Printout(partial(stamp.sub, rb"\1.\2"))


def _labelled(sample: Sequence[str]) -> Printout | None:
    """Rewrite only lines with every label in its place, so that no value changes column."""
    labels, count = Counter(tuple(_LABELLED.findall(line)) for line in sample).most_common(1)[0]
    if not 1 <= len(labels) <= _MOST_LABELS or count <= 0.8 * len(sample):
        return None
    line = next(line for line in sample if tuple(_LABELLED.findall(line)) == labels)
    if kind_of(line[: next(_LABELLED.finditer(line)).start()].strip(" ,;\t->[]")) is Kind.TEXT:
        return None
    # Atomic groups, since a line that fails late would otherwise be retried without end.
    value = rf"({_NUMBER}(?: ?[^\s\d,;:=|]{{1,6}}(?![\w:=]| [:=(\[]| \d\d? ?[:=]))?)"
    first, *others = (rf"\b{re.escape(label)} ?[:=] *{value}" for label in labels)
    cells = "".join(rf"(?>[^\d\n]{{0,40}}?{cell})" for cell in others)
    pattern = re.compile(
        rf"(?m)^(?>\[?([^\n]{{0,40}}?)[-\]> ,;\t]{{0,6}}{first}){cells}[^\d\n]{{0,20}}$"
    )

    def rewrite(block: bytes) -> bytes:
        text = block.decode().replace("*C", "°C").replace("*F", "°F")
        return pattern.sub(lambda found: "\t".join(found.groups()), text).encode()

    return Printout(rewrite, ("", *labels))
