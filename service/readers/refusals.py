"""The ways in which a reader turns a file down."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import SupportsInt

from netspectra.errors import InvalidInput

QUOTED_CHARACTERS = 60
LISTED_NAMES = 12


class NoRecording(InvalidInput):
    """A file or sheet holds no time series. Beside others in one archive, it is skipped."""

    def __init__(self, message: str, field: tuple[str | int, ...] = ("files",)) -> None:
        super().__init__(message, field)
        self.cause = (message[0].lower() + message[1:]).split(". ")[0].rstrip(".")


def unreadable(message: str) -> InvalidInput:
    """An error that only another file can cure."""
    return InvalidInput(message, ("files",))


def ask(setting: str, message: str) -> InvalidInput:
    """An error that the named field of `table` settles."""
    return InvalidInput(message, ("table", setting))


@contextmanager
def damage_refused(kind: str) -> Iterator[None]:
    """Guard calls into a format's library, which may raise anything on a damaged file."""
    try:
        yield
    except InvalidInput:
        raise
    except BaseException as error:
        # A panic in a Rust library does not derive from Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise unreadable(
            f"This {kind} file is damaged, cut short or protected ({quote(str(error))}). Save or "
            "copy it again, or export it as CSV."
        ) from error


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def quote(text: object) -> str:
    """Users' text as it appears in a message: short and on one line."""
    whole = str(text)
    cut = "..." if len(whole) > QUOTED_CHARACTERS else ""
    return f'"{printable(whole[:QUOTED_CHARACTERS])}{cut}"'


def listing(names: Iterable[object]) -> str:
    every = list(names)
    rest = f" and {len(every) - LISTED_NAMES} more" if len(every) > LISTED_NAMES else ""
    return ", ".join(map(quote, every[:LISTED_NAMES])) + rest


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"
