"""Read a JSON document into a request model, with errors that point at the fields."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from api_schemas.problems import FieldError, json_pointer
from netspectra import InvalidInput

MAX_ERRORS = 20
# Keeps an answer short when it quotes the name of an unknown field.
MAX_POINTER_LENGTH = 500
PLAINER = {
    "extra_forbidden": "There is no such field here. Check its spelling and its place.",
    "missing": "This field is needed.",
}

M = TypeVar("M", bound=BaseModel)


class InvalidDocument(InvalidInput):
    """A document that does not fit its model, in one or more fields."""

    def __init__(self, message: str, errors: Sequence[FieldError] = ()) -> None:
        super().__init__(message)
        self.errors = list(errors)


def parse(model: type[M], document: bytes | str) -> M:
    """Strictly: text or true is no number. The parser refuses nesting deeper than 200."""
    if isinstance(document, bytes):
        document = document.removeprefix(b"\xef\xbb\xbf")  # Windows editors write this mark
    try:
        return model.model_validate_json(document, strict=True)
    except ValidationError as error:
        raise describe(error.errors(include_input=False, include_url=False)) from None


def describe(failures: Iterable[Mapping[str, Any]]) -> InvalidDocument:
    errors = [
        FieldError(
            pointer=json_pointer(each["loc"])[:MAX_POINTER_LENGTH],
            detail=PLAINER.get(each["type"], each["msg"].removeprefix("Value error, ")),
        )
        for each in islice(failures, MAX_ERRORS)
    ]
    first = errors[0]
    where = f"{first.pointer[1:].replace('/', '.')}: " if first.pointer else ""
    more = f" (and {len(errors) - 1} more)" if len(errors) > 1 else ""
    return InvalidDocument(f"{where}{first.detail}{more}", errors)
