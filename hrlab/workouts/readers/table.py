"""CSV files with a row for each record."""

import re
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.workout import Records

COLUMNS = {
    "hr": ("hr", 1), "heart_rate": ("hr", 1), "power": ("power", 1), "cad": ("cadence", 1),
    "cadence": ("cadence", 1), "km": ("distance", 1000), "distance": ("distance", 1),
    "alt": ("altitude", 1), "enhanced_altitude": ("altitude", 1), "enhanced_speed": ("speed", 1),
    "temperature": ("temperature", 1),
}  # fmt: skip


def read_table(path: Path) -> Records:
    table = pd.read_csv(path)
    if table.empty or not {"secs", "timestamp"} & set(table):
        raise HrlabError("no records with a secs or timestamp column")
    if "secs" in table:
        named = re.search(r"\d{4}(_\d\d){5}", path.name)
        start = datetime.strptime(named[0], "%Y_%m_%d_%H_%M_%S").replace(tzinfo=UTC) if named else None
        time_s, sport = table["secs"].to_numpy(float), "cycling"
    else:
        stamps = pd.to_datetime(table["timestamp"], utc=True)
        start, time_s = stamps[0].to_pydatetime(), (stamps - stamps[0]).dt.total_seconds().to_numpy()
        sport, table = "running", table.drop(columns="power", errors="ignore")
    sport = str(table["sport"][0]) if "sport" in table else sport
    channels = {COLUMNS[c][0]: table[c].to_numpy(float) * COLUMNS[c][1] for c in table if c in COLUMNS}
    return Records(sport=sport, start=start, time_s=time_s - time_s[0], channels=channels)
