"""The JSON API. docs/integrator/http.md describes it."""

import json
from typing import Any, Protocol

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool

from adapters.files.output import json_text
from adapters.web.access import Access, is_cross_site
from adapters.web.users import User
from controller.errors import InputError, UnconfirmedError

_LONGEST_BODY = 16_000
_JSON = "application/json"
_QUERIES, _COMMANDS = ("previews", "maintenance"), ("changes", "acknowledgements")


class Source(Protocol):
    def read(self, name: str) -> str | None:
        """Returns JSON, or CSV for a name that ends in .csv, or None for an unknown name."""

    def answer(self, kind: str, document: Any, *, signed_in: bool) -> dict[str, Any]:
        """`kind` is the route's name."""


def require(request: Request, is_allowed: bool) -> None:
    if is_cross_site(request.headers):
        raise HTTPException(403, "Requests from another site's pages are refused.")
    if not is_allowed:
        is_wrong = "authorization" in request.headers
        message = "That token is wrong." if is_wrong else "This needs the console's token."
        raise HTTPException(401, message, {"WWW-Authenticate": "Bearer"})


def _user_who_may_change(request: Request, access: Access) -> User:
    user = access.user(request.headers)
    require(request, user is not None)
    assert user
    if user.right != "change":
        raise HTTPException(403, f"{user.name} may view, but not change anything.")
    return user


async def _document(request: Request) -> Any:
    if request.headers.get("content-type", "").split(";")[0].strip().lower() != _JSON:
        raise HTTPException(415, "Send the change with Content-Type: application/json.")
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LONGEST_BODY:
            raise HTTPException(413, f"A change may have {_LONGEST_BODY:,} bytes at most.")
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise HTTPException(400, "The change is not valid JSON.") from None


def _answer(source: Source, kind: str, document: Any, signed_in: bool) -> Response:
    try:
        made = source.answer(kind, document, signed_in=signed_in)
        status = 201 if kind in _COMMANDS else 200
    except UnconfirmedError as error:
        message = f'{error} If it is right, send it again with "confirmed": true.'
        made, status = {"error": message, "confirm": error.confirmations}, 409
    except InputError as error:
        raise HTTPException(400, str(error)) from None
    return Response(json_text(made, indent=None), status, media_type=_JSON)


def api_routes(source: Source, access: Access) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.get("/user")
    def user(request: Request) -> dict[str, str | None]:
        found = access.user(request.headers)
        has_no_token = "authorization" not in request.headers
        require(request, found is not None or (has_no_token and access.may_read(request.headers)))
        return {"name": found.name if found else None, "right": found.right if found else None}

    @router.get("/{name}")
    def read(name: str, request: Request) -> Response:
        require(request, access.may_read(request.headers))
        if (text := source.read(name)) is None:
            raise HTTPException(404, "There is no such route.")
        if name.endswith(".csv"):
            download = {"Content-Disposition": f'attachment; filename="{name}"'}
            # Without a byte-order mark, Excel reads UTF-8 as a legacy code page.
            return Response(text.encode("utf-8-sig"), media_type="text/csv", headers=download)
        return Response(text, media_type=_JSON)

    @router.post("/{kind}")
    async def answer(kind: str, request: Request) -> Response:
        if kind not in (*_QUERIES, *_COMMANDS):
            raise HTTPException(405, "Nothing can be sent to this route.")
        name = None
        if kind in _COMMANDS:
            name = _user_who_may_change(request, access).name
        else:
            require(request, access.may_read(request.headers))
        document = await _document(request)
        if name and isinstance(document, dict):
            document["who"] = name
        return await run_in_threadpool(_answer, source, kind, document, bool(name))

    return router
