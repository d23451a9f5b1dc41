"""Put the live service's routes and pages together as one web application."""

import sqlite3
from collections.abc import Awaitable, Callable

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse

from bikezones.report.live_pages import File, content_security_policy, live_files
from bikezones.report.results import Tiles
from bikezones.tasks.api.guard import Guard
from bikezones.tasks.api.routes import dispatcher_routes, driver_routes
from bikezones.tasks.api.tokens import Tokens
from bikezones.tasks.base.progress import log
from bikezones.tasks.live.model import ConflictError, NotReadyError, UnknownError
from bikezones.tasks.live.service import Service

_STATUS_OF = {UnknownError: 404, ConflictError: 409, NotReadyError: 503}


def create_app(
    service: Service, token: str, public_url: str | None = None, tiles: Tiles | None = None
) -> FastAPI:
    """Return the application. `token` is the dispatcher's, and `public_url` the origin at which phones reach it."""
    # FastAPI's own documentation pages are off, because they load scripts from another host.
    app, tokens = FastAPI(openapi_url=None, redirect_slashes=False), Tokens(token, service.link_salt)
    app.include_router(driver_routes(service))
    app.include_router(dispatcher_routes(service, tokens, public_url))
    for path, file in live_files(tiles).items():
        app.add_route(path.replace("{n}", "{n:int}"), _serving(file))
    for error in _STATUS_OF:
        app.add_exception_handler(error, _explain_refusal)
    app.add_exception_handler(RequestValidationError, _explain_invalid_request)
    app.add_exception_handler(sqlite3.Error, _explain_failed_write)
    app.add_middleware(GZipMiddleware, minimum_size=4096, compresslevel=3)
    app.add_middleware(Guard, tokens=tokens, public_url=public_url, policy=content_security_policy(tiles))
    return app


def _serving(file: File) -> Callable[[Request], Awaitable[Response]]:
    async def serve(_: Request) -> Response:
        return Response(file.body, media_type=file.media_type, headers={"Cache-Control": "no-cache"})

    return serve


async def _explain_refusal(_: Request, error: Exception) -> Response:
    status = next(status for kind, status in _STATUS_OF.items() if isinstance(error, kind))
    return JSONResponse({"detail": str(error)}, status)


async def _explain_invalid_request(_: Request, error: Exception) -> Response:
    """Say in one sentence what is wrong. The values are not repeated, as JSON cannot hold some of them."""
    problems = [
        f"{ascii(str(problem['loc'][-1]))[1:-1]}: {problem['msg'].removeprefix('Value error, ')}"
        for problem in (error.errors() if isinstance(error, RequestValidationError) else [])
    ]
    return JSONResponse(
        {"detail": f"The request is not valid ({'; '.join(problems)}). Nothing has changed."}, 422
    )


async def _explain_failed_write(_: Request, error: Exception) -> Response:
    log.warning(f"Warning: the live state cannot be written ({error}). Check the disk that holds --state.")
    return JSONResponse(
        {"detail": "The service cannot write to its disk. Nothing has changed; try again."}, 503
    )
