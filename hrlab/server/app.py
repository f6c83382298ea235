"""The page's routes. A workout is named by its id in the run, so no request ever names a path."""

import json
import mimetypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import distribution
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel, Field, ValidationError

from hrlab.config.components import explain
from hrlab.errors import HrlabError
from hrlab.outputs import write_csv
from hrlab.palette import COLOURS
from hrlab.pipeline.reviewing.run import Run
from hrlab.pipeline.reviewing.uploads import Uploads
from hrlab.review.actions import decide
from hrlab.review.workout import ConflictError
from hrlab.server import views
from hrlab.server.guard import Guard
from hrlab.workouts.settings import MB

STATIC = Path(__file__).with_name("static")
PLOTLY = "plotly/package_data/plotly.min.js"
MAX_DECISION_MB = 1 / 16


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


async def _body(request: Request, max_mb: float) -> bytes:
    """Stops reading at the limit, whatever length the request claims."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > max_mb * MB:
            raise HTTPException(413, f"it is over the limit of {max_mb:g} MB")
    return bytes(body)


def _json(content: Any) -> Response:
    return Response(views.encode(content), media_type="application/json")


def _attachment(name: str, data: bytes) -> Response:
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
    return Response(data, media_type="application/octet-stream", headers=headers)


class Routes:
    """The handlers of the page's requests."""

    def __init__(self, source: Run | Uploads) -> None:
        self._source, self._lock = source, threading.Lock()

    @contextmanager
    def _run(self) -> Iterator[Run]:
        """For one request at a time: a model and an open archive cannot be shared between threads."""
        with self._lock:
            run = self._source.run if isinstance(self._source, Uploads) else self._source
            if run is None:
                raise HTTPException(404, "no file has been dropped on the page yet")
            yield run

    def _uploads(self) -> Uploads:
        if not isinstance(self._source, Uploads):
            raise HTTPException(
                404, "this page shows a run; start `hrlab serve` without a folder to drop files"
            )
        return self._source

    def queue(self) -> Response:
        with self._lock:
            return _json(views.queue(self._source))

    def workout(self, id: str) -> Response:
        with self._run() as run:
            return _json(views.workout(run, id))

    async def decide(self, id: str, request: Request) -> Response:
        try:
            order = Order.model_validate_json(await _body(request, MAX_DECISION_MB))
        except ValidationError as error:
            raise HTTPException(422, explain(error)) from None
        return await run_in_threadpool(self._decide, id, order)

    def _decide(self, id: str, order: Order) -> Response:
        with self._run() as run:
            review = run.workout(id)
            review.require_version(order.version)
            decide(review, order.action, **order.model_dump(exclude={"version", "action"}, exclude_none=True))
            return _json(views.workout(run, id))

    def download(self, id: str, format: str | None = None) -> Response:
        with self._run() as run:
            return _attachment(*run.repaired(id, format))

    def labels(self) -> Response:
        with self._run() as run, TemporaryDirectory() as folder:
            write_csv(path := Path(folder, "labels.csv"), run.labels())
            return _attachment(path.name, path.read_bytes())

    async def upload(self, athlete: str, name: str, request: Request) -> Response:
        data = await _body(request, self._uploads().max_file_mb)
        await run_in_threadpool(self._add, athlete, name, data)
        return _json({})

    def _add(self, athlete: str, name: str, data: bytes) -> None:
        with self._lock:
            self._uploads().add(athlete, name, data)

    def clean(self) -> Response:
        with self._lock:
            return _json({"failures": [vars(failure) for failure in self._uploads().clean()]})


def _refused(request: Request, error: Exception) -> Response:
    status = 409 if isinstance(error, ConflictError) else 400
    return JSONResponse({"detail": str(error).encode(errors="replace").decode()}, status)


def create_app(source: Run | Uploads, guard: Guard) -> FastAPI:
    """The review page for an output folder or for dropped files. `guard` checks each request."""
    app, routes = FastAPI(openapi_url=None), Routes(source)
    app.middleware("http")(guard)
    app.add_exception_handler(HrlabError, _refused)
    app.add_exception_handler(OSError, _refused)
    plotly = str(distribution("plotly").locate_file(PLOTLY))
    app.get("/")(lambda: FileResponse(Path(__file__).with_name("index.html")))
    app.get("/static/plotly.min.js")(lambda: FileResponse(plotly, media_type="text/javascript"))
    palette = f"export default {json.dumps(COLOURS)};"
    app.get("/static/palette.js")(lambda: Response(palette, media_type="text/javascript"))
    app.get("/api/queue")(routes.queue)
    app.get("/api/labels")(routes.labels)
    app.get("/api/workouts/{id}")(routes.workout)
    app.post("/api/workouts/{id}/decisions")(routes.decide)
    app.get("/api/workouts/{id}/file")(routes.download)
    app.put("/api/uploads")(routes.upload)
    app.post("/api/uploads/clean")(routes.clean)
    mimetypes.add_type(
        "text/javascript", ".js"
    )  # Windows' registry may say text/plain, which browsers refuse
    app.mount("/static", StaticFiles(directory=STATIC))
    return app
