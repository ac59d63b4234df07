"""The local server. It answers only its own page, on this machine, to whoever has the token."""

from __future__ import annotations

import asyncio
import gc
import inspect
import json
import secrets
import signal
from collections.abc import Callable
from typing import Any

import tornado.web
from tornado.httpserver import HTTPServer
from tornado.ioloop import PeriodicCallback
from tornado.netutil import bind_sockets

from tnet.core.errors import TnetError
from tnet.drawing.highlight import STYLES
from tnet.drawing.pages import templates
from tnet.drawing.plots import COLOURS
from tnet.editor import jobs, sketch
from tnet.editor.session import CALLS, Session
from tnet.workflows.selection.rules import EXACT

HOST = "127.0.0.1"
LARGEST_REQUEST = 256 * 1024  # bytes; the largest drawing takes a tenth of this
POLL_MS = 100  # how often jobs are looked after when no page is asking


class Server:
    """Listens from the moment it is made, which must be inside a running event loop.

    Attributes:
        address: The page's address, with the token.
    """

    def __init__(self, session: Session, port: int = 0) -> None:
        try:
            sockets = bind_sockets(port, HOST)
        except OSError as error:
            raise TnetError(
                f"cannot listen on port {port}: {error.strerror}; choose another --port"
            ) from None
        self.session, self.token = session, secrets.token_urlsafe(24)
        port = sockets[0].getsockname()[1]
        self.hosts = {f"{name}:{port}" for name in (HOST, "localhost")}
        self.address = f"http://{HOST}:{port}/?token={self.token}"
        routes: list[Any] = [("/", _Page), (f"/api/({'|'.join(CALLS)})", _Call), (".*", _Guarded)]
        # No access log: it would hold the token.
        application = tornado.web.Application(routes, server=self, log_function=lambda handler: None)
        self._http = HTTPServer(application, max_body_size=LARGEST_REQUEST)
        self._http.add_sockets(sockets)
        self._ticker = PeriodicCallback(lambda: session.bench.poll(), POLL_MS)
        self._ticker.start()
        jobs.warm_up()

    async def close(self) -> None:
        self._ticker.stop()
        self._http.stop()
        self.session.bench.close()
        await self._http.close_all_connections()


def serve(session: Session, port: int, announce: Callable[[str], object]) -> None:
    """Serve until Ctrl-C or a request to terminate. `announce` is given the address."""

    async def run() -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the fork server inherits this, and ends with us
        server, stopped, loop = Server(session, port), asyncio.Event(), asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopped.set))
        try:
            announce(server.address)
            await stopped.wait()
        finally:
            await server.close()

    gc.freeze()  # or a full collection, which visits all that was imported, stalls an edit now and then
    asyncio.run(run())


@tornado.web.stream_request_body
class _Guarded(tornado.web.RequestHandler):
    """The body is streamed so that `prepare` can refuse a request before any of it is read."""

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("Content-Security-Policy", "frame-ancestors 'none'")
        self.set_header("Referrer-Policy", "same-origin")
        self.set_header("X-Content-Type-Options", "nosniff")

    def prepare(self) -> None:
        server, headers = self.settings["server"], self.request.headers
        self.body = b""
        host, length = headers.get("Host"), headers.get("Content-Length", "0")
        token = self.request.query_arguments.get("token", [b""])[0]
        if host not in server.hosts:
            self.refuse(403, f"this server answers only to the host {HOST}")
        elif headers.get("Origin", f"http://{host}") != f"http://{host}":
            self.refuse(403, "this server answers only its own page")
        elif not secrets.compare_digest(token, server.token.encode()):
            self.refuse(403, "the token is missing or wrong; open the address that tnet edit printed")
        elif length.isdecimal() and int(length) > LARGEST_REQUEST:
            self.refuse(413, f"a request holds at most {LARGEST_REQUEST:,} bytes")

    def data_received(self, chunk: bytes) -> None:
        self.body += chunk

    def get(self, *parts: str) -> None:
        self.refuse(404, "there is no such page")

    def refuse(self, status: int, message: str) -> None:
        self.set_status(status)
        self.finish({"error": message})

    def write_error(self, status_code: int, **details: Any) -> None:
        self.finish({"error": f"the server could not answer ({status_code})"})


class _Page(_Guarded):
    def get(self, *parts: str) -> None:
        limits = {"rank": sketch.HIGHEST_RANK, "name": sketch.LONGEST_NAME}
        page = templates(("tnet.editor", "page")).get_template("editor.html")
        self.finish(
            page.render(styles=STYLES, settings={"colours": COLOURS, "exact": EXACT, "limits": limits})
        )


class _Call(_Guarded):
    def post(self, name: str) -> None:
        call = getattr(self.settings["server"].session, name)
        try:
            arguments = json.loads(self.body or b"{}")
            inspect.signature(call).bind(**arguments)
        except (ValueError, TypeError, RecursionError):
            return self.refuse(400, f"the body must be a JSON object with the arguments of {name}")
        try:
            answer = call(**arguments)
        except TnetError as error:
            return self.refuse(400, str(error))
        if isinstance(answer, tuple):
            self.set_header("Content-Type", "application/octet-stream")
            self.set_header("Content-Disposition", f'attachment; filename="{answer[0]}"')
            answer = answer[1]
        self.finish(answer)
        return None
