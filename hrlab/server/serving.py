"""Listen on loopback, print the address, and run until stopped."""

import os
import socket
import sys
import threading
import webbrowser

import uvicorn

from hrlab.errors import HrlabError
from hrlab.pipeline.reviewing.run import Run
from hrlab.pipeline.reviewing.uploads import Uploads
from hrlab.server.app import create_app
from hrlab.server.guard import Guard, new_token

HOST = "127.0.0.1"
USUAL_PORT = 8765
SHUTDOWN_WAIT_S = 5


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
    return sys.platform in ("darwin", "win32") or bool(
        os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )


def serve(source: Run | Uploads, port: int | None = None, open_browser: bool = True) -> None:
    """Serve the review page until Ctrl-C. Decisions are stored as they are made."""
    guard = Guard()
    app = create_app(source, guard)
    with listen(port) as listener:
        if isinstance(source, Run):
            source.queue_rows()  # loads the decided workouts now, and not while the page waits
        port = listener.getsockname()[1]
        print(f"http://{HOST}:{port}/?token={guard.token}")
        print(f"Decisions are kept in {source.store.name}. Press Ctrl-C to stop.", flush=True)
        if "SSH_CONNECTION" in os.environ:
            print(
                f"On your own machine, first run: ssh -N -L {port}:{HOST}:{port} {socket.gethostname()}",
                flush=True,
            )
        elif open_browser and _has_screen():
            guard.ticket = new_token()
            address = f"http://{HOST}:{port}/?ticket={guard.ticket}"
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        config = uvicorn.Config(
            app, log_level="warning", access_log=False, ws="none", timeout_graceful_shutdown=SHUTDOWN_WAIT_S
        )
        uvicorn.Server(config).run([listener])
