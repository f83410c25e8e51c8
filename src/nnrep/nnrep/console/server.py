"""The console's routes. Whatever waits for the robot runs on a thread, so the page stays live."""

import asyncio
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from aiohttp import web

from nnrep.console.access import Access, Handler
from nnrep.console.desk import Answer, Desk
from nnrep.console.watch import Watch
from nnrep.system.client import Operator
from nnrep_core.errors import InputError
from nnrep_ros import names
from nnrep_ros.calls import NoAnswer

_T = TypeVar("_T")
_PAGE = Path(__file__).with_name("page")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# A report comes from another node, so it gets no script and no share in this page's origin.
_REPORT_POLICY = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def serve(operator: Operator, listening: socket.socket) -> None:
    """Print the address, and serve until SIGINT or SIGTERM."""
    access = Access(listening.getsockname()[1])
    application = web.Application(middlewares=[access.check, _explained], client_max_size=1 << 18)
    routes = _Routes(operator).table()
    application.add_routes(web.route(verb, f"/{access.token}/{p}", h) for verb, p, h in routes)

    def announce(*banner: object) -> None:
        print(access.address, flush=True)

    web.run_app(application, sock=listening, print=announce, access_log=None, shutdown_timeout=0.5)


class _Routes:
    def __init__(self, operator: Operator) -> None:
        self._watch = Watch(operator)
        self._desk = Desk(operator, self._watch)

    def table(self) -> list[tuple[str, str, Handler]]:
        desk = self._desk
        requests: dict[str, Callable[[dict[str, Any]], Answer]] = {
            "preview": lambda body: desk.preview(_limits(body)),
            "limits": lambda body: desk.set_limits(
                _limits(body),
                reason=_field(body, "reason", ""),
                base_version=_field(body, "base_version", 0),
                loosen=_field(body, "loosen", False),
            ),
            "repair": lambda body: desk.repair(_field(body, "method", "auto")),
            "cancel": lambda body: desk.cancel(),
            "approve": lambda body: desk.trigger(names.APPROVE),
            "rollback": lambda body: desk.trigger(names.ROLLBACK),
        }
        files = [path for path in _PAGE.iterdir() if path.suffix in _TYPES]
        return [
            *(("GET", f.name.removesuffix("index.html"), partial(_file, f)) for f in files),
            ("GET", "api/state", self._state),
            ("GET", "api/strides", self._strides),
            ("GET", "api/history", self._history),
            ("GET", "report", self._report),
            *(("POST", f"api/{name}", partial(_answered, it)) for name, it in requests.items()),
        ]

    async def _state(self, request: web.Request) -> web.Response:
        state = self._watch.state(_count(request, "after"), _count(request, "output"))
        return web.json_response({**state, "goal": self._desk.goal()})

    async def _strides(self, request: web.Request) -> web.Response:
        return web.json_response(self._watch.strides(_count(request, "output")))

    async def _history(self, request: web.Request) -> web.Response:
        return web.json_response(await _on_a_thread(self._desk.history))

    async def _report(self, request: web.Request) -> web.Response:
        page = await _on_a_thread(partial(self._desk.report, request.query.get("name", "")))
        if not page:
            raise web.HTTPNotFound(text="the repair server has no such report")
        headers = {"Content-Security-Policy": _REPORT_POLICY}
        return web.Response(text=page, content_type="text/html", headers=headers)


@web.middleware
async def _explained(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except InputError as error:
        return web.Response(status=400, text=str(error))
    except NoAnswer as silence:
        doubt = " It may still take effect; see the history." * silence.sent
        return web.Response(status=504, text=f"{silence}{doubt}")


async def _file(path: Path, request: web.Request) -> web.Response:
    return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")


async def _answered(ask: Callable[[dict[str, Any]], Answer], request: web.Request) -> web.Response:
    try:
        body = await request.json()
    except (ValueError, LookupError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise InputError("send a JSON object")
    return web.json_response((await _on_a_thread(partial(ask, body)))._asdict())


async def _on_a_thread(work: Callable[[], _T]) -> _T:
    """The thread is a daemon, so that a silent node cannot hold up Ctrl-C."""
    future: Future[_T] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


def _count(request: web.Request, name: str) -> int:
    text = request.query.get(name, "0")
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise InputError(f"{name} must be a whole number")
    return int(text)


def _field(body: dict[str, Any], name: str, default: _T) -> _T:
    value: Any = body.get(name, default)
    if type(value) is not type(default) or (type(value) is int and value not in range(2**32)):
        raise InputError(f"{name} must be of type {type(default).__name__}, and in range")
    if isinstance(value, str) and not value.isprintable():
        raise InputError(f"{name} must be one line of text")
    return value


def _limits(body: dict[str, Any]) -> list[tuple[str, str]]:
    pairs: list[Any] = _field(body, "limits", [])
    if not all(isinstance(pair, list) and [*map(type, pair)] == [str, str] for pair in pairs):
        raise InputError("limits must be a list of [name, expression]")
    return [(name, expression) for name, expression in pairs]
