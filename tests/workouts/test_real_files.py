import fitdecode
import numpy as np
import pandas as pd
import pytest

from hrlab.workouts import read_cohort


def test_devices_match_the_independent_reader(real_data):
    cohort = read_cohort(real_data / "devices")
    expected = pd.read_csv(real_data / "devices-expected.csv")
    assert (cohort.failures, {entry.file for entry in cohort.entries}) == ([], set(expected["file"]))
    for row in expected.itertuples():
        parts = [cohort.records(entry) for entry in cohort.entries if entry.file == row.file]
        hr, power = (
            pd.Series(np.concatenate([part.channel(name) for part in parts])) for name in ("hr", "power")
        )
        assert (len(hr), (hr > 0).sum()) == (row.n_records, row.n_valid_hr), row.file
        wanted = [row.mean_hr, np.fmax(row.mean_power, row.mean_dev_power)]
        assert [hr[hr > 0].mean(), power.mean()] == pytest.approx(wanted, abs=0.5, nan_ok=True), row.file
        if len(parts) == 1:
            assert np.ptp(parts[0].time_s) == pytest.approx(row.elapsed_s, abs=0.01), row.file
        if row.file.endswith(".fit") and isinstance(row.sport, str):
            by_sub_sport = {"garmin_dev_power_indoor.fit": "rowing"}  # filed under fitness_equipment
            assert "+".join(part.sport for part in parts) == by_sub_sport.get(row.file, row.sport)
    copies = [entry.file for entry in cohort.entries if entry.duplicate_of == "garmin_edge1000_short"]
    assert sorted(copies) == ["derived_bad_crc.fit", "garmin_connect_short.gpx", "garmin_connect_short.tcx"]


@pytest.mark.parametrize(
    "name", ["garmin_edge1000_short.fit", "garmin_fr70_compressed.fit", "garmin_fenix5_tiny.fit"]
)
def test_fit_channels_agree_with_fitdecodes_own_reader(real_data, name):
    with fitdecode.FitReader(real_data / "devices" / name) as frames:
        messages = [f for f in frames if isinstance(f, fitdecode.FitDataMessage) and f.name == "record"]
    (workout,) = read_cohort(real_data / "devices" / name)
    for channel in ("speed", "distance", "altitude", "cadence", "temperature"):
        wanted = np.array([message.get_value(channel, fallback=None) for message in messages], float)
        np.testing.assert_allclose(workout.records.channel(channel), wanted, atol=1e-9, err_msg=channel)


def test_exports(real_data):
    table = read_cohort(real_data / "exports").table()
    assert table["error"].isna().all()
    assert table["athlete"].value_counts().to_dict() == {"opendata-athlete": 19, "polar-flow": 7}
    assert (table.query("athlete == 'polar-flow'")["n_valid_hr"] > 0).sum() == 3


def test_runs_have_no_power_and_cadence_per_leg(real_data):
    cohort = read_cohort(real_data / "running")
    assert [(e.sport, e.mean_power) for e in cohort.entries] == [("running", None)] * 58
    assert all(
        2 < np.median(w.channel("speed")) < 4 and 80 < np.nanmedian(w.channel("cadence")) < 100
        for w in list(cohort)[:5]
    )


def test_the_benchmarks_rides_are_cycling(real_data):
    files = pd.read_csv(real_data / "cycling-split.csv")["file"]
    cohort = read_cohort([real_data / "cycling" / file for file in files])
    assert [(e.sport, e.start is None) for e in cohort.entries] == [("cycling", False)] * 393
