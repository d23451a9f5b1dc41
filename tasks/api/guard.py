"""Check every request before any route sees it, and add the security headers to every answer."""

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bikezones.tasks.api.tokens import Tokens

MAX_BODY_BYTES = 4096


class _RefusedError(Exception):
    def __init__(self, status: int, detail: str) -> None:
        self.status, self.detail = status, detail


class Guard:
    """ASGI middleware. It runs before a body is parsed, so that a caller without a token learns nothing."""

    def __init__(self, app: ASGIApp, tokens: Tokens, public_url: str | None, policy: str) -> None:
        self._app, self._tokens, self._public_url = app, tokens, public_url
        self._headers = {
            "Content-Security-Policy": policy,
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "strict-origin",
            "Cache-Control": "no-store",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in self._headers.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope, receive)
        try:
            self._check_origin(request)
            if scope["path"].startswith("/api/") and scope["path"] != "/api/health":
                await self._identify(request)
            unread: list[Message] = [{"type": "http.request", "body": await _limited_body(request)}]
        except _RefusedError as refusal:
            challenge = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else {}
            await JSONResponse({"detail": refusal.detail}, refusal.status, challenge)(
                scope, receive, send_with_headers
            )
            return
        except ClientDisconnect:
            return

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, receive_again, send_with_headers)

    def _check_origin(self, request: Request) -> None:
        origin, host = request.headers.get("origin", "").lower(), request.headers.get("host", "").lower()
        if origin and origin not in (f"http://{host}", f"https://{host}", self._public_url):
            raise _RefusedError(
                403,
                "Requests from other origins are refused. Behind a proxy, start the service with --public-url.",
            )

    async def _identify(self, request: Request) -> None:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        caller = await run_in_threadpool(self._tokens.caller, token.strip().encode("latin-1"))
        if scheme.lower() != "bearer" or not caller:
            raise _RefusedError(401, "The token is missing, wrong or revoked. Ask the dispatcher for a link.")
        request.state.caller = caller


async def _limited_body(request: Request) -> bytes:
    too_large, body = _RefusedError(413, f"A request's body may have at most {MAX_BODY_BYTES} bytes."), b""
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    async for chunk in request.stream():
        if len(body := body + chunk) > MAX_BODY_BYTES:
            raise too_large
    return body
