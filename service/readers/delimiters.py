"""Find what separates the cells of a text table, and split lines by it."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from api_schemas.reading import Table
from service.readers.cells import Kind, is_stamp, kind_of
from service.readers.refusals import ask, quote

BLANKS = " "
# A character that no table holds: the delimiter of a single column.
NONE = "\x1f"
# In this order, because decimal commas and blanks also occur between the earlier ones.
CANDIDATES = ("\t", ";", "|", ",", BLANKS)
_SAMPLED_LINES = 40
_SAMPLED_CELLS = 50
_NUMERIC_JUMBLE = re.compile(r"(?=.*\d)[-+\d.,;:|\seE/]+")
_DECLARED = re.compile(r'"?sep=([,;|\t])"?[,;]*', re.I)


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == BLANKS else line.split(delimiter)
    if delimiter == BLANKS:
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


@dataclass(frozen=True)
class _Trial:
    delimiter: str
    width: int
    # Shares of the lines that have this width, and of the cells that are several numbers in one.
    regular: float
    jumbled: float
    values: int


def find_delimiter(lines: Sequence[str], table: Table) -> str:
    if table.delimiter:
        return table.delimiter
    if lines and (declared := _DECLARED.fullmatch(lines[0].strip(" "))):
        return declared[1]
    sample = _most_numeric(lines)
    if not sample:
        return NONE
    trials = [_try(sample, delimiter) for delimiter in CANDIDATES]
    trials = [trial for trial in trials if trial.width > 1 and 4 * trial.values > len(sample)]
    clean = [trial for trial in trials if trial.jumbled < 0.1]
    best = next((trial for trial in clean if trial.regular > 0.9), None)
    # Notes or missing cells make rows ragged, but blanks win only where they split more.
    if clean and (not best or best.values <= clean[0].values):
        best = clean[0]
    best = best or max(trials, key=lambda trial: trial.values, default=None)
    if not best:
        return NONE
    whole = sum(kind_of(line) is Kind.VALUE for line in sample) > 0.9 * len(sample)
    if whole and best.delimiter == BLANKS and best.values <= len(sample):
        return NONE  # one value and its unit
    if whole and best.delimiter == "," and _one_column_with_commas(lines, sample, table):
        return NONE
    return best.delimiter


def _most_numeric(lines: Sequence[str]) -> list[str]:
    """Lines from the half that is richest in digits, which leaves out titles and footers."""
    lines = [line for line in lines if not line.startswith(("#", "%", "//"))]
    richness = [
        (len(re.findall(r"\d", line[:200])) / len(line[:200]), line) for line in lines if line
    ]
    shares = sorted(share for share, _ in richness if share)
    rich = [line for share, line in richness if share and share >= 0.8 * shares[len(shares) // 2]]
    return rich[:: len(rich) // _SAMPLED_LINES + 1]


def _try(lines: Sequence[str], delimiter: str) -> _Trial:
    rows = [split(line, delimiter) for line in lines]
    width, count = Counter(map(len, rows)).most_common(1)[0]
    cells = [cell.strip()[:200] for row in rows for cell in row[:_SAMPLED_CELLS]]
    kinds = [kind_of(cell) for cell in cells]
    jumbled = sum(
        _is_jumble(cell) if kind is Kind.TEXT else delimiter in ",\t" and _two_numbers(cell)
        for cell, kind in zip(cells, kinds, strict=True)
    )
    share = jumbled / max(len(cells), 1)
    return _Trial(delimiter, width, count / len(rows), share, kinds.count(Kind.VALUE))


def _is_jumble(text: str) -> bool:
    """Whether a cell is several values, as where a table is cut at the wrong character."""
    parts = text.replace('"', " ").split()
    values = len(parts) > 1 and all(kind_of(part) is Kind.VALUE for part in parts)
    return values or bool(_NUMERIC_JUMBLE.fullmatch(text))


def _two_numbers(cell: str) -> bool:
    """As in "0,125 250,5" cut at its commas. Grouped thousands have a short first group."""
    return bool(re.fullmatch(r"\d{3,}\s+\d+", cell)) and not is_stamp(cell)


def _one_column_with_commas(lines: Sequence[str], sample: Sequence[str], table: Table) -> bool:
    """Tell "12,5" as one number from "12,5" as two."""
    pairs = [line.strip().split(",") for line in sample]
    if any(len(pair) > 2 or "." in "".join(pair) or is_stamp(pair[0]) for pair in pairs):
        return False
    if table.decimal:
        return table.decimal == ","
    if any(pair[0] == "-0" or re.match(r"0\d", pair[-1]) for pair in pairs):
        return True
    if any(line.count(",") == 1 and kind_of(line) is Kind.TEXT for line in lines):
        return False  # a header with two names
    firsts = [int(pair[0]) for pair in pairs if re.fullmatch(r"-?\d+", pair[0])]
    if all(earlier < later for earlier, later in pairwise(firsts)):
        return False  # a time and a reading
    raise ask(
        "decimal",
        f"A line such as {quote(sample[0])} is either one number with a decimal comma or two "
        'whole numbers. Set table.decimal to "," for one or to "." for two.',
    )
