"""Turn every refusal and fault into an RFC 9457 problem."""

import logging
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from redis import RedisError
from starlette.exceptions import HTTPException

from api_schemas.problems import FieldError, Problem, json_pointer
from netspectra import InvalidInput
from service.documents import InvalidDocument, describe
from service.readers import TooLarge
from worker.lifecycle import QueueFull
from worker.store import NeverFits, StoreFull, UnreadableRecord

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
RETRY_AFTER = {"Retry-After": "2"}

MEANINGS = {
    400: "The body could not be taken apart.",
    401: "The bearer token is missing or wrong.",
    403: "Another site's page sent the request.",
    404: "There is no such thing, or it has expired.",
    409: "The present state does not allow this.",
    413: "The request is too large.",
    422: "The request cannot be used. `errors` points at the fields.",
    429: "The queue is full. Try again after `Retry-After` seconds.",
    503: "The store is away or full. Try again after `Retry-After` seconds.",
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can answer with these problems."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": MEANINGS[status], "content": content} for status in statuses}


def respond(
    status: int,
    detail: str,
    errors: Iterable[FieldError] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    problem = Problem(
        title=HTTPStatus(status).phrase, status=status, detail=detail, errors=list(errors)
    )
    return Response(problem.model_dump_json(), status, headers, MEDIA_TYPE)


async def _handle(_: Request, error: Exception) -> Response:
    match error:
        case HTTPException():
            return respond(error.status_code, error.detail, headers=error.headers)
        case RequestValidationError():
            # Only parameters come this way. Their locations begin with "query", "path" or "header".
            invalid = describe({**each, "loc": each["loc"][1:]} for each in error.errors())
            return respond(422, str(invalid), invalid.errors)
        case InvalidDocument():
            return respond(422, str(error), error.errors)
        case InvalidInput():
            field = FieldError(pointer=json_pointer(error.field), detail=str(error))
            return respond(413 if isinstance(error, TooLarge) else 422, str(error), [field])
        case NeverFits():
            return respond(413, str(error))
        case QueueFull():
            return respond(429, str(error), headers=RETRY_AFTER)
        case StoreFull() | UnreadableRecord():
            return respond(503, str(error), headers=RETRY_AFTER)
        case _:
            log.warning("The store failed: %s", error)
            return respond(503, "The store is away or full. Try again.", headers=RETRY_AFTER)


def install(app: FastAPI) -> None:
    for kind in (
        HTTPException,
        RequestValidationError,
        InvalidInput,
        NeverFits,
        QueueFull,
        StoreFull,
        UnreadableRecord,
        RedisError,
    ):
        app.add_exception_handler(kind, _handle)
