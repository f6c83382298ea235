"""The page's routes, served on loopback. A workout is named by its id, so no request ever names a path."""

import json
import mimetypes
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from importlib.metadata import distribution
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

import orjson
import uvicorn
from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel, Field, ValidationError

from hrlab.charts import COLOURS
from hrlab.config.components import explain
from hrlab.errors import HrlabError
from hrlab.outputs import write_csv
from hrlab.pipeline.reviewing.folder import OpenRun
from hrlab.pipeline.reviewing.uploads import Uploads
from hrlab.review.workout import ConflictError, WorkoutReview
from hrlab.server import views
from hrlab.server.guard import Guard, new_token
from hrlab.workouts.settings import MB

STATIC = Path(__file__).with_name("static")
PLOTLY = "plotly/package_data/plotly.min.js"
MAX_DECISION_MB = 1 / 16
HOST, USUAL_PORT = "127.0.0.1", 8765
SHUTDOWN_WAIT_S = 5


class Order(BaseModel, extra="forbid"):
    """A decision, with the keys of `hrlab review`."""

    version: str  # of the workout, as the page last showed it
    action: str
    finding: int | None = None
    interval: int | None = None
    start_s: int | None = None
    end_s: int | None = None
    channel: str | None = None
    decision: str | None = None
    reason: str | None = Field(None, max_length=2000, pattern=r"^[^\x00]*$")

    def carry_out(self, review: WorkoutReview) -> None:
        review.require_version(self.version)
        review.decide(**self.model_dump(exclude={"version"}, exclude_none=True))


async def _body(request: Request, max_mb: float) -> bytes:
    """Stops reading at the limit, whatever length the request claims."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > max_mb * MB:
            raise HTTPException(413, f"it is over the limit of {max_mb:g} MB")
    return bytes(body)


def _json(content: Any) -> Response:
    return Response(orjson.dumps(content, str, orjson.OPT_SERIALIZE_NUMPY), media_type="application/json")


def _attachment(name: str, data: bytes) -> Response:
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
    return Response(data, media_type="application/octet-stream", headers=headers)


def _refused(request: Request, error: Exception) -> Response:
    status = 409 if isinstance(error, ConflictError) else 400
    return JSONResponse({"detail": str(error).encode(errors="replace").decode()}, status)


def _page() -> FastAPI:
    """The page's own files, which hold no data."""
    app, plotly = FastAPI(openapi_url=None), str(distribution("plotly").locate_file(PLOTLY))
    app.get("/")(lambda: FileResponse(Path(__file__).with_name("index.html")))
    app.get("/static/plotly.min.js")(lambda: FileResponse(plotly, media_type="text/javascript"))
    palette = f"export default {json.dumps(COLOURS)};"
    app.get("/static/palette.js")(lambda: Response(palette, media_type="text/javascript"))
    mimetypes.add_type("text/javascript", ".js")  # browsers refuse the text/plain that Windows may give
    app.mount("/static", StaticFiles(directory=STATIC))
    return app


def create_app(source: OpenRun | Uploads, guard: Guard) -> FastAPI:
    """The review page for an output folder or for dropped files. `guard` checks each request."""
    app, lock = _page(), threading.Lock()  # threads cannot share a model or an open archive
    app.middleware("http")(guard)
    app.add_exception_handler(HrlabError, _refused)
    app.add_exception_handler(OSError, _refused)

    def run() -> OpenRun:
        if not (found := source.run if isinstance(source, Uploads) else source):
            raise HTTPException(404, "no file has been dropped on the page yet")
        return found

    def uploads() -> Uploads:
        if not isinstance(source, Uploads):
            raise HTTPException(404, "this page shows a run; start `hrlab serve` alone to drop files")
        return source

    async def in_turn(work: Callable[[], Any]) -> Any:
        def locked() -> Any:
            with lock:
                return work()

        return await run_in_threadpool(locked)

    @app.get("/api/queue")
    async def queue() -> Response:
        return _json(await in_turn(lambda: views.queue(source)))

    @app.get("/api/workouts/{id}")
    async def workout(id: str) -> Response:
        return _json(await in_turn(lambda: views.workout(run(), id)))

    @app.post("/api/workouts/{id}/decisions")
    async def decide(id: str, request: Request) -> Response:
        try:
            order = Order.model_validate_json(await _body(request, MAX_DECISION_MB))
        except ValidationError as error:
            raise HTTPException(422, explain(error)) from None
        await in_turn(lambda: order.carry_out(run().workout(id)))
        return await workout(id)

    @app.get("/api/workouts/{id}/file")
    async def download(id: str, format: str | None = None) -> Response:
        return _attachment(*await in_turn(lambda: run().repaired(id, format)))

    @app.get("/api/labels")
    async def labels() -> Response:
        with TemporaryDirectory() as folder:
            write_csv(path := Path(folder, "labels.csv"), await in_turn(lambda: run().labels()))
            return _attachment(path.name, path.read_bytes())

    @app.put("/api/uploads")
    async def upload(athlete: str, name: str, request: Request) -> Response:
        data = await _body(request, uploads().max_file_mb)
        await in_turn(lambda: uploads().add(athlete, name, data))
        return _json({})

    @app.post("/api/uploads/clean")
    async def clean() -> Response:
        return _json({"failures": await in_turn(uploads().clean)})

    return app


def listen(port: int | None) -> socket.socket:
    """On `port`; 0 is any free one, and None is the usual one if that is free."""
    if port is not None and not 0 <= port <= 65535:
        raise HrlabError(f"port={port} is no port; choose from 1024 to 65535, or 0 for any free one")
    try:
        return socket.create_server((HOST, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return listen(0)
        cause = os.strerror(error.errno or 0).lower()
        raise HrlabError(f"cannot listen on port {port} ({cause}); port=0 takes a free one") from None


def _has_screen() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    return sys.platform in ("darwin", "win32") or any(map(os.getenv, ("DISPLAY", "WAYLAND_DISPLAY")))


def serve(source: OpenRun | Uploads, port: int | None = None, open_browser: bool = True) -> None:
    """Serve the review page until Ctrl-C. Decisions are stored as they are made."""
    guard = Guard()
    app = create_app(source, guard)
    with listen(port) as listener:
        views.queue(source)  # loads the decided workouts now, and not while the page waits
        port = listener.getsockname()[1]
        print(f"http://{HOST}:{port}/?token={guard.token}")
        print(f"Decisions are kept in {source.store.name}. Press Ctrl-C to stop.", flush=True)
        if "SSH_CONNECTION" in os.environ:
            tunnel = f"ssh -N -L {port}:{HOST}:{port} {socket.gethostname()}"
            print(f"On your own machine, first run: {tunnel}", flush=True)
        elif open_browser and _has_screen():
            guard.ticket = new_token()
            address = f"http://{HOST}:{port}/?ticket={guard.ticket}"
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        config = uvicorn.Config(
            app, log_level="warning", access_log=False, ws="none", timeout_graceful_shutdown=SHUTDOWN_WAIT_S
        )
        uvicorn.Server(config).run([listener])
