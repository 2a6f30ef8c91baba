"""What a single cell of text looks like. Only the top of a table is judged this way."""

import re
import unicodedata
from enum import IntEnum, auto

MISSING = frozenset(
    {"", "nan", "-nan", "+nan", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nat", "null", "none"}
    | {"nil", "missing", "undefined", "unknown", "unavailable", "no data", "nan(ind)", "-nan(ind)"}
    | {"-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "?", ".", "\\n"}
)
COMMENT_MARKS = ("#", "%", "//", "!", "*", ";", "```", "@ ")

# These patterns also run in Arrow, so they keep to what RE2 knows.
DIGITS = r"(?:\d+(?:[.,]\d+|[ '’]\d\d\d)*[.,]?|[.,]\d+)(?:[eEdD][-+]?\d+)?"  # noqa: RUF001
UNIT = r"[^\d\s.,:;|+\-*?()\"_#][^\d,:;|+\"]{0,11}[23]?"
_NUMBER = re.compile(rf"[-+(]?\s?[$€£]?{DIGITS}[-)]?(?:\s?{UNIT})?|[-+]?inf(?:inity)?", re.I)
_PLAIN = re.compile(r"-?[0-9]+\.?[0-9]*")
_MONTH = r"[^\W\d_]{3,9}\.?"
_DAY = (
    r"\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}\.?|\d{4}年\d\d?月\d\d?日"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/ ,]*\d{{2,4}}|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?"
    rf"|{_MONTH}[-/ ]+\d\d?(?:st|nd|rd|th)?(?:[-/ ,]+\d{{2,4}})?"
)
_CLOCK = r"\d{1,4}:\d\d?(?:[:.,]\d+){0,2}(?: ?[ap]\.?m\.?)?"
_ZONE = r" ?[a-z]{0,5}(?: ?[-+]\d\d?:?\d{0,2})?(?: [a-z]{3,4})?(?: \d{4})?(?: ?[(\[].*[)\]])?"
_STAMP = re.compile(
    rf"\[?(?:(?:{_MONTH},? )?(?:{_DAY}|\d{{8}}|-?\d+ days?|\d\d?[/.]\d\d?\.?)"
    r"(?:[ T_,:@+-]| at |午[前後]|[上下]午|오[전후])+"
    rf"(?:{_CLOCK}|\d\d[-.]?\d\d[-.]?\d\d(?:\.\d+)?){_ZONE}|[-+]?{_CLOCK}(?:z|[-+]\d\d:\d\d)?"
    rf"|\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|(?=.*\d.*\D\d{{2,4}}$)(?:{_DAY}))\]?",
    re.I,
)
_LONGEST_VALUE = 80


class Kind(IntEnum):
    MISSING = auto()
    VALUE = auto()
    TEXT = auto()


def kind_of(cell: str) -> Kind:
    if len(cell) > _LONGEST_VALUE:
        return Kind.TEXT
    if _PLAIN.fullmatch(cell):
        return Kind.VALUE
    cell = " ".join(unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-").split())
    if cell.lower() in MISSING:
        return Kind.MISSING
    return Kind.VALUE if _NUMBER.fullmatch(cell) or is_stamp(cell) else Kind.TEXT


def is_stamp(cell: str) -> bool:
    return len(cell) <= _LONGEST_VALUE and bool(_STAMP.fullmatch(" ".join(cell.split())))


def is_comment(first_cell: str) -> bool:
    """Spreadsheets' error values, such as #N/A and #DIV/0!, are not comments."""
    start = first_cell.lstrip()
    return start.startswith(COMMENT_MARKS) and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|#NV", start)


def plain_number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None
