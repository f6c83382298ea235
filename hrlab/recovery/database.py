"""SQLite or PostgreSQL, with errors that never hold a password, and the sessions that are in a database."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any

import pandas as pd
import sqlalchemy as sa

from hrlab.errors import HrlabError
from hrlab.outputs import safe_name
from hrlab.workouts import Failure, Records, Workout, resample
from hrlab.workouts.workout import Identity

USAGE = "give a SQLite file or postgresql://USER:PASSWORD@HOST/NAME, with any @ in the password as %40"
LOCK_WAIT_S = 120
CONNECT_WAIT_S = "15"
SAMPLES = sa.text("SELECT sample_time, hr_value FROM hr_samples WHERE session_id = :id")
DECISION_TABLES = ("peak_adjustments", "hrr_quality_overrides", "hrr_interval_reviews")
MAX_SPAN_S = 7 * 24 * 3600


def parse_url(location: str | Path) -> sa.URL:
    """The URL of a SQLite file or a PostgreSQL database."""
    text = str(location)
    if not re.search(r"^[\w+]{2,}:/|://|password=", text):
        return sa.URL.create("sqlite", database=str(Path(text).expanduser().resolve()))
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise HrlabError(f"the database URL cannot be read; {USAGE}") from None
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database:
        return parse_url(url.database)
    if backend not in ("postgres", "postgresql") or "@" in f"{url.host}{url.database}":
        raise HrlabError(f"the database URL is not supported; {USAGE}")
    return url.set(drivername="postgresql+psycopg", query={"connect_timeout": CONNECT_WAIT_S, **url.query})


def sqlite_uri(file: PurePath) -> str:
    """SQLite refuses a host in a URI, so the server of a Windows network path stays part of the path."""
    return re.sub(r"^file://(?!/)", "file:////", file.as_uri())


class Database:
    """`name` is safe to print. `file` is the path of a SQLite database, and None for PostgreSQL."""

    def __init__(self, location: str | Path, read_only: bool = False) -> None:
        url = parse_url(location)
        self.file = Path(str(url.database)) if url.drivername == "sqlite" else None
        if self.file:
            self.name = str(self.file)
            query = {"uri": "true", "mode": "ro" if read_only else "rwc", "timeout": str(LOCK_WAIT_S)}
            url = url.set(database=sqlite_uri(self.file), query=query)
        else:
            self.name = url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)
        try:
            self._engine = sa.create_engine(url, poolclass=sa.NullPool)
        except ImportError:
            raise HrlabError("PostgreSQL needs its driver; run pip install 'psycopg[binary]'") from None
        if read_only and not self.file:
            self._engine.update_execution_options(postgresql_readonly=True)

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.begin() as connection:
                yield connection
        except sa.exc.DBAPIError as error:
            cause = str(error.orig).strip().splitlines()[0]
            raise HrlabError(f"cannot use the database {self.name}: {cause}") from None

    def table_names(self) -> set[str]:
        """Tables and views. A SQLite file that does not exist has none, and is not created."""
        if self.file and not self.file.exists():
            return set()
        with self.transaction() as connection:
            inspector = sa.inspect(connection)
            return {*inspector.get_view_names(), *inspector.get_table_names()}


def _times(values: Sequence[Any]) -> pd.Series:
    """Timestamps, text or Unix seconds, in UTC. What is none of them is NaT."""
    column = pd.Series(values)
    if pd.api.types.is_numeric_dtype(column):
        return pd.to_datetime(column, unit="s", utc=True, errors="coerce")
    return pd.to_datetime(column, format="ISO8601", utc=True, errors="coerce")


def _entry(row: sa.RowMapping, athlete: str) -> Identity:
    start, resting = _times([row.get("start_time")])[0], pd.to_numeric(row.get("resting_hr"), errors="coerce")
    file = f"polar_sessions/{row['id']}"
    return Identity(
        file=file,
        workout_id=safe_name(file),
        athlete=athlete,
        sport=str(row.get("sport_type") or "unknown").lower(),
        start=None if pd.isna(start) else start.to_pydatetime(),
        meta={"polar_id": row["id"]} | ({} if pd.isna(resting) else {"resting_hr": float(resting)}),
    )


class PolarSessions:
    """Stands in for a `Cohort` of one athlete. Session 51 has the file name `polar_sessions/51`."""

    def __init__(self, location: str | Path, athlete: str = "polar", max_gap_s: float = 10.0) -> None:
        self._database, self._max_gap_s = Database(location, read_only=True), max_gap_s
        names = self._database.table_names()
        if not {"polar_sessions", "hr_samples"} <= names:
            raise HrlabError(
                f"{self._database.name} has no polar_sessions and hr_samples tables; "
                "give a PATH, or source= a database that has them"
            )
        with self._database.transaction() as connection:
            rows = connection.execute(sa.text("SELECT * FROM polar_sessions ORDER BY start_time, id"))
            self.entries = [_entry(row, athlete) for row in rows.mappings()]
            counts = (sa.select(sa.func.count()).select_from(sa.table(n)) for n in names & {*DECISION_TABLES})
            self.n_own_decisions = sum(connection.execute(count).scalar_one() for count in counts)
        self.failures: list[Failure] = []

    def workout(self, entry: Identity) -> Workout:
        with self._database.transaction() as connection:
            rows = connection.execute(SAMPLES, {"id": entry.meta["polar_id"]}).all()
        hr = pd.to_numeric(pd.Series([row.hr_value for row in rows]), errors="coerce").astype(float)
        samples = pd.DataFrame({"time": _times([row.sample_time for row in rows]), "hr": hr})
        samples = samples.dropna(subset="time").sort_values(["time", "hr"])
        if samples.empty:
            raise HrlabError("no rows in hr_samples with a readable sample_time")
        time_s = (samples["time"] - samples["time"].iloc[0]).dt.total_seconds().to_numpy()
        if time_s[-1] > MAX_SPAN_S:
            raise HrlabError("its rows in hr_samples span more than a week; check sample_time")
        records = Records(**entry.identity(), time_s=time_s, channels={"hr": samples["hr"].to_numpy()})
        return resample(records, self._max_gap_s)
