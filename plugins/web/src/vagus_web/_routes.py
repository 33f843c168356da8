"""The page's files, and the relay from its requests to the workers."""

from __future__ import annotations

import asyncio
import json
import re
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from vagus_web._protocol import Reply, Settings
from vagus_web._workers import Worker

_PAGE = Path(__file__).with_name("page")
# Not left to the system, which on Windows may call a script plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_TYPES |= {".svg": "image/svg+xml", "": "text/plain"}
_REPORT_POLICY = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MAX_REQUEST_BYTES = 4_000_000  # a second of sound at 768 kHz fits
_MAX_FILES = 50
_UNSAFE_IN_NAME = re.compile(r"[/\\:\x00-\x1f\ud800-\udfff]")


def application(workers: Mapping[str, Worker], settings: Settings) -> Starlette:
    """Every route. None takes a path: files are known by the names that were listed here."""
    files = {
        file.relative_to(_PAGE).as_posix(): file
        for file in _PAGE.rglob("*")
        if file.is_file() and file.suffix in _TYPES
    }

    def worker(request: Request) -> Worker:
        if request.path_params["view"] not in workers:
            raise HTTPException(404)
        return workers[request.path_params["view"]]

    async def page(request: Request) -> Response:
        file = files.get(request.path_params["name"] or "index.html")
        if file is None:
            raise HTTPException(404)
        return Response(file.read_bytes(), media_type=_TYPES[file.suffix])

    async def about(request: Request) -> Response:
        sources = [source.name for source in settings.sources]
        return JSONResponse({"sources": sources, "max_upload_mb": settings.max_upload_mb})

    async def relay(request: Request) -> Response:
        arguments = _json_object(await _body(request) or b"{}")
        name = request.path_params["action"]
        return await _answer(worker(request), name, arguments, from_page=True)

    async def stop(request: Request) -> Response:
        worker(request).stop()
        return JSONResponse({})

    async def hear(request: Request) -> Response:
        arguments = {"stream": request.path_params["stream"], "second": await _body(request)}
        return await _answer(workers["live"], "hear", arguments)

    async def report(request: Request) -> Response:
        response = await _answer(workers["review"], "report", dict(request.path_params))
        response.headers["Content-Security-Policy"] = _REPORT_POLICY
        return response

    async def upload(request: Request) -> Response:
        told = _json_object(request.query_params.get("about", ""))
        sizes = _sizes(told.get("files"), settings.max_upload_mb)
        # Two levels deep, as some readers look for a side file in a neighbouring folder.
        folder = Path(tempfile.mkdtemp(dir=settings.scratch))
        try:
            (folder / "files").mkdir()
            await _receive(request, {folder / "files" / name: n for name, n in sizes.items()})
            arguments = {"folder": folder / "files", "options": str(told.get("options", ""))}
            return await _answer(workers["recording"], "read_upload", arguments)
        except OSError as error:
            raise HTTPException(507, f"The upload cannot be stored: {error.strerror}.") from error
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    async def gone(request: Request, error: Exception) -> Response:
        return PlainTextResponse("The upload was broken off.", 400)

    routes = [
        Route("/api/about", about, methods=["POST"]),
        Route("/api/upload", upload, methods=["POST"]),
        Route("/api/hear/{stream}", hear, methods=["POST"]),
        Route("/api/{view}/stop", stop, methods=["POST"]),
        Route("/api/{view}/{action}", relay, methods=["POST"]),
        Route("/report/{source:int}", report),
        Route("/{name:path}", page),
    ]
    return Starlette(routes=routes, exception_handlers={ClientDisconnect: gone})


async def _answer(
    worker: Worker, name: str, arguments: dict[str, Any], from_page: bool = False
) -> Response:
    reply: Reply = await asyncio.wrap_future(worker.call(name, arguments, from_page))
    return Response(reply.body, 422 if reply.failed else 200, media_type=reply.media_type)


async def _body(request: Request) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MAX_REQUEST_BYTES:
            raise HTTPException(413, "The request is too large.")
    return bytes(body)


def _json_object(text: str | bytes) -> dict[str, Any]:
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        raise HTTPException(400, "The request holds no JSON object.")
    return found


def _sizes(files: Any, limit_mb: int) -> dict[str, int]:
    """The size of each announced file, under a name that cannot leave its folder."""
    if not isinstance(files, list) or not 0 < len(files) <= _MAX_FILES:
        raise HTTPException(400, f"Give 1 to {_MAX_FILES} files. vagus serve FOLDER takes more.")
    sizes = {}
    for file in files:
        match file:
            case [str(name), int(size)] if size >= 0:
                name = _UNSAFE_IN_NAME.sub("_", name).encode()[-240:].decode(errors="ignore")
                name = name if name.strip(". ") else "upload"
            case _:
                raise HTTPException(400, "Each file needs a name and a size.")
        if name in sizes:
            raise HTTPException(400, f"Two files have the name {name}.")
        sizes[name] = size
    if (total := sum(sizes.values())) > limit_mb * 10**6:
        raise HTTPException(
            413,
            f"That is {-(-total // 10**6):,} MB, and the limit is {limit_mb:,} MB. "
            "Start vagus serve with a larger --max-upload.",
        )
    return sizes


async def _receive(request: Request, sizes: Mapping[Path, int]) -> None:
    """Split the body, which is the files one after another, and take no more than announced."""
    chunks, waiting = request.stream(), b""
    wrong = HTTPException(400, "The upload has not the size that was announced.")
    for path, left in sizes.items():
        with path.open("xb") as file:
            while left:
                if not (waiting := waiting or await anext(chunks, b"")):
                    raise wrong
                written = file.write(waiting[:left])
                waiting, left = waiting[written:], left - written
    if waiting or await anext(chunks, b""):
        raise wrong
