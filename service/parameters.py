"""Refuse query parameters that a route does not have: a misspelt filter would match everything."""

from fastapi import Request

from netspectra import InvalidInput
from service.documents import MAX_POINTER_LENGTH


async def refuse_unknown(request: Request) -> None:
    if not request.query_params:
        return
    operation = request.app.openapi()["paths"][request.scope["route"].path][request.method.lower()]
    known = [each["name"] for each in operation.get("parameters", ()) if each["in"] == "query"]
    for name in request.query_params:
        if name not in known:
            cure = f"It takes {', '.join(known)}." if known else "It takes none."
            raise InvalidInput.at(
                (name[:MAX_POINTER_LENGTH],), f"is no query parameter of this route. {cure}"
            )
