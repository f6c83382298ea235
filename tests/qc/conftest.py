import numpy as np
import pytest

from hrlab.anomalies import Cleaned
from hrlab.workouts import Expectation, Records, resample


@pytest.fixture(scope="session")
def run():
    """Make a fault-free run of 50 minutes. A keyword replaces a channel, or with None removes it."""

    def make(step_s=10, n=None, sport="running", **channels):
        time_s = np.arange(n or 3000 // step_s, dtype=float) * step_s
        wave = np.sin(time_s / 200)
        own = {
            "hr": np.round(156 + 10 * wave + 1.5 * np.sin(time_s / 7)),
            "speed": (11 + 1.5 * np.sin((time_s + 30) / 200)) / 3.6,
            "altitude": 100 + 5 * np.cos(time_s / 500),
        }
        own = {
            name: np.array(values, float) for name, values in (own | channels).items() if values is not None
        }
        return Records(file="a.csv", workout_id="a", athlete="ann", sport=sport, time_s=time_s, channels=own)

    return make


@pytest.fixture(scope="session")
def shifted(run):
    """Make a run whose heart rate is off by `bpm` from `start_s`."""

    def make(bpm=-60, start_s=720, end_s=np.inf, step_s=10):
        records = run(step_s)
        records.channels["hr"][(records.time_s >= start_s) & (records.time_s < end_s)] += bpm
        return records

    return make


@pytest.fixture(scope="session")
def found(run):
    """Make what an engine would return that knew the fault-free run, and had these findings."""

    def make(records, *findings):
        raw = resample(records)
        true, hr = resample(run(1)).hr[: len(raw)], raw.hr.copy()
        for finding in findings:
            if finding.repaired or finding.emptied:
                hr[finding.span] = true[finding.span] if finding.repaired else np.nan
        expectation = Expectation(true, np.full(len(raw), 5.0), channels=("speed",), n_history=10)
        return Cleaned(raw, raw.with_channels(hr=hr), expectation, list(findings), np.zeros(len(raw)))

    return make
