"""The web page. It holds no data, so it needs no token; its calls to /v1 do."""

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse

from service import web
from service.report.document import STYLE_SOURCE

router = APIRouter(include_in_schema=False)

# The page parses reports, so the policy has to allow the style sheet that they embed.
POLICY = (
    f"default-src 'none'; script-src 'self'; style-src 'self' {STYLE_SOURCE}; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
HEADERS = {"Content-Security-Policy": POLICY, "Cache-Control": "no-cache"}
# Not left to the system's table, which on Windows can call a script plain text.
MEDIA_TYPES = {
    ".css": "text/css",
    ".csv": "text/csv",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}


@router.get("/")
async def read_page() -> FileResponse:
    return FileResponse(web.PAGE, headers=HEADERS, media_type="text/html")


@router.get("/assets/{name}")
async def read_asset(name: str) -> FileResponse:
    path = web.ASSETS.get(name)
    if path is None or path.suffix not in MEDIA_TYPES:
        raise HTTPException(404, "The page has no such file.")
    return FileResponse(path, headers=HEADERS, media_type=MEDIA_TYPES[path.suffix])
