"""The web server. It listens on loopback, and answers only its own page."""

import contextlib
import json
import socket
import threading
import webbrowser
from collections.abc import Callable
from importlib.resources import files
from typing import TypeVar

import anyio
import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import (
    HTMLResponse,
    JSONResponse,
    PlainTextResponse,
    Response,
    StreamingResponse,
)
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from darkbayes.app import check, view
from darkbayes.app.analysis import Analysis
from darkbayes.app.form import Form
from darkbayes.core.errors import InputError
from darkbayes.io.limits import MAX_BYTES

_Answer = TypeVar("_Answer")

_LOOPBACK = "127.0.0.1"
# A file of the largest size grows by a third in base64, and the other fields need room too.
_LONGEST_REQUEST = 2 * MAX_BYTES
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
# Matplotlib's settings and Python's warnings belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


class _Server(uvicorn.Server):
    """A server that does not wait for a check to finish before it stops."""

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await anyio.to_thread.run_sync(check.stop_all)
        await super().shutdown(sockets)


def serve(port: int, *, browser: bool, workers: int | None) -> None:
    """Serve the page until Ctrl-C. Port 0 stands for any that is free."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {error.strerror}. Name another, or leave out --port."
        ) from None
    port = listener.getsockname()[1]
    address = f"http://{_LOOPBACK}:{port}/"
    config = uvicorn.Config(
        _own_page_only(_application(workers), port),
        log_level="warning",
        lifespan="off",
        ws="none",
        headers=list(_HEADERS.items()),
        timeout_graceful_shutdown=5,
    )
    print(f"The page is at {address}\nPress Ctrl-C to stop.", flush=True)
    if browser:  # a browser within the terminal would block until it is closed
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    with listener, contextlib.suppress(KeyboardInterrupt):
        _Server(config).run([listener])


def _own_page_only(application: ASGIApp, port: int) -> ASGIApp:
    """Refuse other sites, which can make a browser post here, or point their own name here."""
    hosts = [name if port == 80 else f"{name}:{port}" for name in (_LOOPBACK, "localhost")]

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        own = f"http://{headers.get('host')}"
        origin = headers.get("origin", own if scope["method"] == "GET" else None)
        refusal = PlainTextResponse(f"This server answers only http://{hosts[0]}/.", 403)
        is_own = headers.get("host") in hosts and origin == own
        await (application if is_own else refusal)(scope, receive, send)

    return guarded


def _application(workers: int | None) -> Starlette:
    async def page(request: Request) -> Response:
        return HTMLResponse(view.page())

    async def script(request: Request) -> Response:
        source = (files("darkbayes.app") / "app.js").read_bytes()
        return Response(source, media_type="text/javascript")

    async def analyse(request: Request) -> Response:
        return JSONResponse(await _analysed(request, view.parts))

    async def save(request: Request) -> Response:
        if (content := view.FILES.get(request.path_params["ending"])) is None:
            raise HTTPException(404)

        def file(analysis: Analysis) -> Response:
            if analysis.result is None:
                return PlainTextResponse(str(analysis.error), 422)
            return Response(content(analysis.result), media_type="application/octet-stream")

        return await _analysed(request, file)

    async def run_check(request: Request) -> ASGIApp:
        form = await _form(request)

        # The response ends early when the browser cancels or goes away, and the check with it.
        async def respond(scope: Scope, receive: Receive, send: Send) -> None:
            async with check.running(form, workers) as lines:
                await StreamingResponse(lines, media_type="application/jsonl")(scope, receive, send)

        return respond

    return Starlette(
        routes=[
            Route("/", page),
            Route("/app.js", script),
            Route("/analyse", analyse, methods=["POST"]),
            Route("/save/{ending}", save, methods=["POST"]),
            Route("/check", run_check, methods=["POST"]),
        ]
    )


async def _analysed(request: Request, answer: Callable[[Analysis], _Answer]) -> _Answer:
    form = await _form(request)

    def work() -> _Answer:
        with _ONE_AT_A_TIME:
            return answer(Analysis.of(form))

    return await anyio.to_thread.run_sync(work)


async def _form(request: Request) -> Form:
    try:
        if int(request.headers["content-length"]) > _LONGEST_REQUEST:
            raise HTTPException(413, f"darkbayes reads at most {MAX_BYTES:,} bytes.")
        return Form.of(json.loads(await request.body()))
    except (KeyError, TypeError, ValueError):
        raise HTTPException(400, "This is not the page's form. Reload the page.") from None
