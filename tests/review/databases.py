"""Fixtures: an empty SQLite and PostgreSQL database, and a working folder of the test's own."""

import os
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path

import pytest
import sqlalchemy as sa

from hrlab.recovery.database import parse_url
from hrlab.training.processes import free_port

PASSWORD = "made-up-Secret9"


def unavailable(reason):
    (pytest.fail if os.environ.get("HRLAB_REQUIRE_SERVICES") == "1" else pytest.skip)(reason)


def _postgres_programs():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not found:
        unavailable("PostgreSQL is not installed")
    try:
        import psycopg  # noqa: F401
    except ImportError:
        unavailable("psycopg is not installed")
    return Path(found).resolve().parent


@pytest.fixture(scope="session")
def postgres_server():
    """The URL of a private server on loopback, without a database name."""
    programs, port = _postgres_programs(), free_port()
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
    with tempfile.TemporaryDirectory(prefix="hrlab-pg-") as folder:

        def run(program, *arguments):
            subprocess.run([programs / program, "-D", "data", *arguments], cwd=folder, user=user, check=True)

        Path(folder, "password").write_text(PASSWORD)
        if user:
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, user)
        run(
            "initdb",
            "-U",
            "coach",
            "--pwfile=password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
            "-N",
        )
        options = f"-h 127.0.0.1 -p {port} -k '' -F -c timezone=America/New_York"
        run("pg_ctl", "-w", "-l", "log", "-o", options, "start")
        try:
            yield f"postgresql://coach:{PASSWORD}@127.0.0.1:{port}"
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


@pytest.fixture(scope="session")
def sql():
    """Run statements on a database, and return the last one's rows."""

    def run(location, *statements):
        engine = sa.create_engine(parse_url(location), poolclass=sa.NullPool, isolation_level="AUTOCOMMIT")
        with engine.connect() as connection:
            for statement in statements:
                result = connection.exec_driver_sql(statement)
            return [tuple(row) for row in result] if result.returns_rows else None

    return run


@pytest.fixture
def postgres(postgres_server, sql):
    name = f"test_{uuid.uuid4().hex}"
    sql(f"{postgres_server}/postgres", f"CREATE DATABASE {name}")
    return f"{postgres_server}/{name}"


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, tmp_path):
    """An empty database of each kind."""
    return str(tmp_path / "a b#%.db") if request.param == "sqlite" else request.getfixturevalue("postgres")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """The default store and outputs land in the working directory."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HRLAB_DB", raising=False)
