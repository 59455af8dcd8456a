"""Serves the pages, their scripts and the example jobs. None needs a token, since none holds a user's data."""

from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.responses import FileResponse, Response
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from service.web.routes import router

_HERE = Path(__file__).parent
_STATIC = _HERE / "static"
_PAGES = {"/": "index.html", "/docs": "docs.html"}
_EMPTY_TEXT = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_SHARP_PIXELS = "'sha256-AR/cKIZjWPcPmBUPDA6oti9XBiTbJvz0Cro2J1VzzS8='"  # Plotly's image-rendering: pixelated
_POLICY = (
    # The browser itself then refuses other hosts, inline scripts and styles, and framing by another site.
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    # Plotly adds its rules to an empty style element, and draws a heatmap as an image that it makes itself.
    f"style-src 'self' 'unsafe-hashes' {_EMPTY_TEXT} {_SHARP_PIXELS}; img-src 'self' data: blob:"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    # File names carry no version, so a browser must not mix modules from before and after an upgrade.
    "Cache-Control": "no-cache",
}


class _Assets(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        if path.endswith(".js"):
            # Windows may register .js as plain text, which browsers refuse to run as a module.
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


def mount(app: FastAPI) -> None:
    """Add the pages to an app that was made with ``docs_url=None``."""
    app.include_router(router)
    for path, name in _PAGES.items():
        _add_page(app, path, _STATIC / name)
    app.mount("/static", _Assets(directory=_STATIC))
    app.mount("/examples", _Assets(directory=_examples()))


def _add_page(app: FastAPI, path: str, file: Path) -> None:
    async def page(_: Request) -> FileResponse:
        return FileResponse(file, headers=_HEADERS)

    app.add_route(path, page, methods=["GET"], include_in_schema=False)


def _examples() -> Path:
    """A wheel holds the examples beside this module; a checkout has them at its top level."""
    packaged = _HERE / "examples"
    return packaged if packaged.is_dir() else _HERE.parents[1] / "examples"
