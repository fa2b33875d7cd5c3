"""Every route: the console, its API, and what a monitoring system reads."""

import logging
from collections.abc import Awaitable, Callable, Sequence

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from starlette.exceptions import HTTPException

from adapters.web import pages
from adapters.web.access import Access
from adapters.web.api import Source, api_routes, require
from controller.errors import InputError

log = logging.getLogger("cefctl.console")

_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self'; style-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def create_app(
    problems: Callable[[], Sequence[str]],
    registry: CollectorRegistry,
    source: Source,
    access: Access,
) -> FastAPI:
    # FastAPI's own documentation pages would load scripts from the internet.
    app = FastAPI(title="cefctl", docs_url=None, redoc_url=None, openapi_url=None)

    @app.middleware("http")
    async def add_headers(
        request: Request, answer: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = await answer(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    @app.exception_handler(HTTPException)
    async def refuse(_: Request, error: HTTPException) -> JSONResponse:
        # The message may echo any JSON string, and not all of those can be encoded.
        message = error.detail.encode(errors="replace").decode()
        return JSONResponse({"error": message}, error.status_code, error.headers)

    @app.exception_handler(InputError)
    async def fail(_: Request, error: InputError) -> JSONResponse:
        """Raised when the users file cannot be read. The shared token still works."""
        log.error("%s", error)
        return JSONResponse({"error": "Users cannot be checked. The daemon's log says why."}, 503)

    @app.api_route("/healthz", methods=["GET", "HEAD"])
    def healthz(request: Request) -> JSONResponse:
        """A container's health check has no token, and needs only the verdict."""
        found = list(problems())
        details = {"problems": found} if access.may_read(request.headers) else {}
        return JSONResponse({"healthy": not found, **details}, 503 if found else 200)

    @app.get("/metrics")
    def metrics(request: Request) -> Response:
        require(request, access.may_read(request.headers))
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    app.include_router(api_routes(source, access))
    app.include_router(pages.router)
    return app
