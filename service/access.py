"""Who may call /v1."""

import hashlib
import hmac
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from service.context import ContextDep

_bearer = HTTPBearer(auto_error=False)


async def require_token(
    context: ContextDep,
    credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> None:
    # Digests are all of one length, and every token is compared, so timing tells nothing.
    offered = _digest(credentials.credentials if credentials else "")
    matches = [
        hmac.compare_digest(offered, _digest(token.get_secret_value()))
        for token in context.settings.tokens
    ]
    if not (credentials and any(matches)):
        raise HTTPException(
            401,
            "Send a valid token as Authorization: Bearer TOKEN. The operator has them.",
            {"WWW-Authenticate": "Bearer"},
        )


async def refuse_other_sites(request: Request) -> None:
    """Without tokens, any page in a colleague's browser could otherwise post a form here."""
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        foreign = site not in ("none", "same-origin")
    else:  # browsers send that header only over HTTPS and to loopback
        foreign = "origin" in headers and headers["origin"].split("://")[-1] != headers.get("host")
    if foreign and request.method != "GET":
        raise HTTPException(403, "Pages of other sites may not change anything here.")


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
