"""The console's own files. They hold no data, so anyone may fetch them."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse

_STATIC = Path(__file__).parent / "static"
# The host's MIME table may be wrong, and browsers refuse a module with the wrong type.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FILES = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}
_REVALIDATE = {"Cache-Control": "no-cache"}

router = APIRouter()


@router.api_route("/", methods=["GET", "HEAD"])
def page() -> FileResponse:
    return FileResponse(_STATIC / "index.html", media_type="text/html", headers=_REVALIDATE)


@router.get("/static/plotly.min.js")
def plotly_script() -> FileResponse:
    """This route is public. It finds the file without importing plotly into the daemon."""
    package = find_spec("plotly")
    assert package and package.origin
    path = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return FileResponse(path, media_type=_TYPES[".js"], headers={"Cache-Control": "max-age=86400"})


@router.get("/static/{name}")
def static_file(name: str) -> FileResponse:
    if name not in _FILES:
        raise HTTPException(404, "There is no such file.")
    return FileResponse(_FILES[name], media_type=_TYPES[_FILES[name].suffix], headers=_REVALIDATE)
