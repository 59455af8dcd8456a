"""What a reverse proxy or a monitor expects of every route: a path prefix, and HEAD."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from core.problems import InputError

_PREFIX = re.compile(r"(/(?!\.\.?(/|$))[A-Za-z0-9._~%@+-]+)*")


def checked_prefix(field: str, text: str) -> str:
    """With a slash before it and none after, or else empty."""
    if (prefix := _prefix(text)) is None:
        raise InputError(field, f"{text[:80]!r} is not a path; give one such as /pecoef, without the host")
    return prefix


def public_path(request: Request, path: str) -> str:
    """One of our paths as the client must ask for it. `Location` headers need no such call."""
    return f"{request.scope['prefix']}{path}"


def wants_no_body(request: Request) -> bool:
    return bool(request.scope["head"])


class Proxied:
    """The routes see a path without the prefix, whether or not the proxy strips it, and a GET in place of a HEAD.

    The prefix is `root_path`, or else the header X-Forwarded-Prefix. The server itself drops the body of a HEAD.
    """

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app, self._root = app, root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers, path = Headers(scope=scope), scope["path"]
        prefix = self._root or _prefix(headers.get("x-forwarded-prefix", "")) or ""
        if self._root and path == self._root:  # the page's own links are relative, and need the slash
            return await RedirectResponse(f"{prefix}/")(scope, receive, send)
        if self._root and path.startswith(f"{self._root}/"):
            path = path.removeprefix(self._root)
        head = scope["method"] == "HEAD"
        inner = {**scope, "path": path, "prefix": prefix, "head": head, "method": "GET" if head else scope["method"]}

        async def send_with_prefix(message: Message) -> None:
            if message["type"] == "http.response.start":
                reply = MutableHeaders(scope=message)
                if "location" in reply:  # a redirect of Starlette's names the host, which a proxy may have changed
                    reply["location"] = prefix + "/" + re.sub(r"^(\w+://[^/]*)?[/\\]*", "", reply["location"])
            await send(message)

        return await self._app(inner, receive, send_with_prefix)


def _prefix(text: str) -> str | None:
    prefix = f"/{text.strip().strip('/')}".rstrip("/")
    return prefix if _PREFIX.fullmatch(prefix) else None
