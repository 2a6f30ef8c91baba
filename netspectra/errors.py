"""The library's exceptions."""

from typing import Self

FieldPath = tuple[str | int, ...]


class NetspectraError(Exception):
    """Base of every error that netspectra raises on purpose."""


class InvalidInput(NetspectraError, ValueError):
    """Input that cannot be used. The message names the cause and the cure.

    `field` locates it in the terms of an HTTP request, such as ("dynamics", "B").
    """

    def __init__(self, message: str, field: FieldPath = ()) -> None:
        super().__init__(message)
        self.field = field

    @classmethod
    def at(cls, field: FieldPath, predicate: str) -> Self:
        """An error whose message has the field as its subject."""
        parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in field)
        return cls(f"{''.join(parts).lstrip('.')} {predicate}", field)
