"""Serves the page and its news, from a thread of its own."""

import asyncio
import errno
import json
import logging
import socket
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Thread
from time import monotonic
from typing import Any, Protocol

from aiohttp import WSMsgType, web
from aiohttp.http import HttpProcessingError

from csrukf_ros.errors import CsrukfError, sentence
from csrukf_ros.viewer.board import Board, Cursor
from csrukf_ros.viewer.document import LIVE, content_policy, document
from csrukf_ros.viewer.guard import Guard, local_name
from csrukf_ros.viewer.scene import Json

PORT, PORTS_TRIED = 8642, 20
MOST_BROWSERS = 32
MOST_COMMAND, MOST_PICTURE = 1_000_000, 20_000_000  # bytes
MOST_REQUEST = 4096  # bytes, of a browser's request for news
FRAME = 0.04  # s between two answers to one browser
PATIENCE = 20.0  # s, after which a browser that takes nothing is cut off
CLOSING, LOADING = 1.0, 5.0  # s
TOKEN_HEADER = "X-Csrukf-Token"
_LOOPBACK_OF_ALL = {"0.0.0.0": "127.0.0.1", "::": "::1"}  # by the address that means all

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Editor(Protocol):
    """Each returns what to tell the user, or raises a `CsrukfError`. It may take its time."""

    def obey(self, command: Json) -> str: ...

    def take_picture(self, data: bytes) -> str: ...


class Server:
    """It listens on loopback unless it is given a `host`, and on a free port unless given one."""

    def __init__(
        self, board: Board, editor: Editor | None, host: str | None = None, port: int | None = None
    ) -> None:
        self._board, self._editor, self._host = board, editor, host
        self._guard, self._socket = Guard(host), _listening(host, port)
        self._page, self._policy = document(LIVE), content_policy(LIVE)
        self._browsers: dict[int, web.Request] = {}  # by id, since requests have no hash
        self._expected_until = 0.0
        self._worker = ThreadPoolExecutor(max_workers=1)  # one change at a time
        self._loop = asyncio.new_event_loop()
        self._thread = Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._runner = asyncio.run_coroutine_threadsafe(self._start(), self._loop).result()

    @property
    def browsers(self) -> int:
        return len(self._browsers)

    @property
    def is_watched(self) -> bool:
        """Whether a page is open, or may be about to: it is being loaded, or reloaded."""
        return bool(self._browsers) or monotonic() < self._expected_until

    @property
    def address(self) -> str:
        """For this computer's browser. A fragment is in no request, and so in no log."""
        bound = self._socket.getsockname()[0]
        url = self._url(_LOOPBACK_OF_ALL.get(bound, bound))
        return f"{url}#token={self._guard.token}" if self._guard.token and self._editor else url

    @property
    def public_address(self) -> str | None:
        if self._host is None:
            return None
        is_everywhere = self._socket.getsockname()[0] in _LOOPBACK_OF_ALL
        return self._url(local_name() if is_everywhere else self._host)

    def expect_browser(self) -> None:
        self._expected_until = monotonic() + LOADING

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._worker.shutdown(cancel_futures=True)  # a save is finished, though
        self._loop.close()

    def _url(self, host: str) -> str:
        name = f"[{host}]" if ":" in host else host
        return f"http://{name}:{self._socket.getsockname()[1]}/"

    async def _start(self) -> web.AppRunner:
        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            if refusal := self._guard.refusal(request.headers):
                return _answer(refusal, 403)
            return await handler(request)

        application = web.Application(middlewares=[guarded])
        application.on_response_prepare.append(self._add_headers)
        application.add_routes(
            [
                web.get("/", self._send_page),
                web.get("/backdrop.png", self._send_backdrop),
                web.get("/news", self._send_news),
                web.post("/command", self._take_command),
                web.post("/picture", self._take_picture),
            ]
        )
        runner = web.AppRunner(application, access_log=None, logger=_logger())
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        return runner

    async def _stop(self) -> None:
        for request in list(self._browsers.values()):
            _cut_off(request)
        with suppress(asyncio.TimeoutError):
            await asyncio.wait_for(self._runner.cleanup(), CLOSING)
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    async def _add_headers(self, _request: web.Request, response: web.StreamResponse) -> None:
        response.headers["Content-Security-Policy"] = self._policy
        response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cache-Control"] = "no-store"

    async def _send_page(self, _request: web.Request) -> web.Response:
        return web.Response(text=self._page, content_type="text/html")

    async def _send_backdrop(self, _request: web.Request) -> web.Response:
        if backdrop := self._board.backdrop:
            return web.Response(body=backdrop.png, content_type="image/png")
        return _answer("there is no floor plan", 404)

    async def _send_news(self, request: web.Request) -> web.WebSocketResponse:
        line = web.WebSocketResponse(heartbeat=PATIENCE, max_msg_size=MOST_REQUEST, compress=False)
        await line.prepare(request)
        if len(self._browsers) >= MOST_BROWSERS:
            refusal = f"{MOST_BROWSERS} pages are open already, which is the limit: close one"
            await line.send_json({"refusal": sentence(refusal)})
            await line.close()
            return line
        self._browsers[id(request)] = request
        try:
            await self._converse(line)
        except (ConnectionError, asyncio.TimeoutError, CsrukfError):
            _cut_off(request)
        finally:
            self.expect_browser()
            del self._browsers[id(request)]
        return line

    async def _converse(self, line: web.WebSocketResponse) -> None:
        """A browser asks again once it has drawn the last answer."""
        cursor = Cursor()
        async for message in line:
            asked = _json_object(message.data if message.type is WSMsgType.TEXT else "")
            chosen = asked.get("chosen")
            await asyncio.sleep(FRAME)
            news, cursor = self._board.news(cursor, chosen if isinstance(chosen, str) else None)
            news["may_change"] = self._guard.may_change(asked.get("token"))
            await asyncio.wait_for(line.send_json(news), PATIENCE)

    async def _take_command(self, request: web.Request) -> web.Response:
        return await self._change(
            request, MOST_COMMAND, lambda editor, body: editor.obey(_json_object(body))
        )

    async def _take_picture(self, request: web.Request) -> web.Response:
        return await self._change(
            request, MOST_PICTURE, lambda editor, body: editor.take_picture(body)
        )

    async def _change(
        self, request: web.Request, limit: int, change: Callable[[Editor, bytes], str]
    ) -> web.Response:
        if not self._editor:
            return _answer("this page only shows a running system, and can change nothing", 403)
        # A form or an image cannot send that header, even where no token is needed.
        token = request.headers.get(TOKEN_HEADER)
        if token is None or not self._guard.may_change(token):
            return _answer("to change the site, open the address with the token", 403)
        size = request.content_length
        if size is None or size > limit or "Content-Encoding" in request.headers:
            return _answer(f"that is over the limit of {limit // 1_000_000} MB", 413)
        try:
            body = await request.content.read()
            return _answer(
                await self._loop.run_in_executor(self._worker, change, self._editor, body)
            )
        except (CsrukfError, OSError) as error:
            return _answer(str(error), 400)


def _answer(text: str, status: int = 200) -> web.Response:
    return web.Response(text=sentence(text) if text else "", status=status)


def _json_object(text: str | bytes) -> Json:
    value: Any = None
    with suppress(ValueError, RecursionError):
        value = json.loads(text)
    if not isinstance(value, dict):
        raise CsrukfError("that is no JSON object")
    return value


def _cut_off(request: web.Request) -> None:
    if request.transport:
        request.transport.abort()


def _logger() -> logging.Logger:
    """Without aiohttp's traceback for a request that is no HTTP, such as one to https://."""
    logger = logging.getLogger(__name__)
    logger.filters = [lambda record: not (record.exc_info and _is_bad_request(record.exc_info[1]))]
    return logger


def _is_bad_request(error: BaseException | None) -> bool:
    return isinstance(error, HttpProcessingError | ConnectionError)


def _listening(host: str | None, port: int | None) -> socket.socket:
    name = "127.0.0.1" if host is None else host
    family = socket.AF_INET6 if ":" in name else socket.AF_INET
    for number in range(PORT, PORT + PORTS_TRIED) if port is None else [port]:
        try:
            return socket.create_server((name, number), family=family)
        except (OSError, TypeError) as error:
            if getattr(error, "errno", None) != errno.EADDRINUSE:
                raise CsrukfError(
                    f"cannot serve the page on {name}, port {number}: check --host and --port "
                    f"({getattr(error, 'strerror', error)})"
                ) from None
    raise CsrukfError(f"port {port or PORT} is in use: give another --port")
