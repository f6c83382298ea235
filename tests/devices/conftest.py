import pandas as pd
import pytest

from hrlab.workouts.simulate import simulate

START = pd.Timestamp("2024-05-01 07:00", tz="UTC")


@pytest.fixture(scope="session")
def rides():
    """Three simulated rides of 25 minutes, as tables without times."""
    workouts = simulate(3, 1, seed=4, duration_s=(1500, 1500), run_share=0)
    return [pd.DataFrame({name: w.channels[name] for name in ("hr", "power", "cadence")}) for w in workouts]


@pytest.fixture
def write(tmp_path):
    """Write a table as one device's file. Its index counts the seconds, and its clock is `clock_s` ahead."""

    def write(name, table, clock_s=0):
        path = tmp_path / "data" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        table.assign(time=START + pd.to_timedelta(table.index + clock_s, unit="s")).to_csv(path, index=False)
        return tmp_path / "data"

    return write
