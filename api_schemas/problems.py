"""Errors, as RFC 9457 problems."""

from collections.abc import Iterable

from pydantic import Field

from api_schemas.base import BRANCH_MARK, Reply


class FieldError(Reply):
    pointer: str = Field(description="RFC 6901 pointer into the request, or a parameter's name.")
    detail: str


class Problem(Reply):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldError] = []


def json_pointer(location: Iterable[str | int]) -> str:
    """The RFC 6901 pointer for the location of a pydantic or library error."""
    parts = (str(part) for part in location)
    return "".join(
        "/" + part.replace("~", "~0").replace("/", "~1")
        for part in parts
        if not part.startswith(BRANCH_MARK) and part != "[key]"
    )
