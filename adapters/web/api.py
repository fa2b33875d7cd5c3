"""The JSON API. docs/integrator/http.md describes it."""

import json
from typing import Any, Protocol

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from adapters.web.access import Access, is_cross_site
from controller.errors import InputError

_LONGEST_BODY = 16_000


class Source(Protocol):
    def read(self, name: str) -> str | None:
        """JSON, or CSV for a name that ends so. None if there is no such thing."""

    def change(self, document: Any) -> dict[str, Any]: ...


def require(request: Request, is_allowed: bool) -> None:
    if is_cross_site(request.headers):
        raise HTTPException(403, "Requests from another site's pages are refused.")
    if not is_allowed:
        is_wrong = "authorization" in request.headers
        message = "That token is wrong." if is_wrong else "This needs the console's token."
        raise HTTPException(401, message, {"WWW-Authenticate": "Bearer"})


async def _document(request: Request) -> Any:
    if request.headers.get("content-type", "").split(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "Send the change with Content-Type: application/json.")
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LONGEST_BODY:
            raise HTTPException(413, f"A change may have {_LONGEST_BODY:,} bytes at most.")
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise HTTPException(400, "The change is not valid JSON.") from None


def api_routes(source: Source, access: Access) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.get("/{name}")
    def read(name: str, request: Request) -> Response:
        require(request, access.may_read(request.headers))
        if (text := source.read(name)) is None:
            raise HTTPException(404, "There is no such route.")
        if name.endswith(".csv"):
            download = {"Content-Disposition": f'attachment; filename="{name}"'}
            # Without the mark, Excel reads UTF-8 as a legacy code page.
            return Response(text.encode("utf-8-sig"), media_type="text/csv", headers=download)
        return Response(text, media_type="application/json")

    @router.post("/changes")
    async def change(request: Request) -> Response:
        require(request, access.has_token(request.headers))
        try:
            made = await run_in_threadpool(source.change, await _document(request))
        except InputError as error:
            raise HTTPException(400, str(error)) from None
        return JSONResponse(made, 201)

    return router
