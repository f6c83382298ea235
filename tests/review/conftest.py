import subprocess
from contextlib import contextmanager

import pytest

from tests.review.databases import db, own_folder, postgres, postgres_server, sql  # noqa: F401
from tests.review.rides import write_rides


@pytest.fixture(scope="session")
def rides(tmp_path_factory):
    return write_rides(tmp_path_factory.mktemp("rides"))


@pytest.fixture(scope="session")
def served():
    """Start `hrlab serve` and give its address. It is ended by SIGKILL, so it gets no chance to tidy up."""

    @contextmanager
    def serve(*arguments, **options):
        words = ["hrlab", "serve", *map(str, arguments), "port=0", "open=false"]
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, **options) as server:
            try:
                yield next(line.strip() for line in server.stdout if line.startswith("http://127.0.0.1:"))
            finally:
                server.kill()

    return serve
