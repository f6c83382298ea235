from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import hrlab
from experiments.fitness_planted import fitness_of, season
from hrlab.anomalies import Cleaned, Finding
from hrlab.errors import HrlabError
from hrlab.fitness import FitnessSettings, with_recoveries
from hrlab.fitness.trend import change_of
from hrlab.reports.fitness import page_names, write_athlete_page
from hrlab.reports.trends import daily_band
from hrlab.workouts import Expectation, Workout

MONDAY = datetime(2024, 1, 1, 8, tzinfo=UTC)


def sound(workout, findings=(), repaired=None):
    hr = workout.hr if repaired is None else repaired
    expected = Expectation(np.full(len(hr), 140.0), np.ones(len(hr)))
    return Cleaned(workout, workout.with_channels(hr=hr), expected, list(findings), np.full(len(hr), np.nan))


def steady(day, hr=150.0, length=3600, sport="running", meta=(), **channels):
    channels = {"hr": hr} | (channels or {"speed": 3.0})
    return Workout(
        workout_id=f"w{day}",
        athlete="ann",
        sport=sport,
        start=None if day is None else MONDAY + timedelta(days=day),
        meta=dict(meta),
        channels={name: np.full(length, values, np.float32) for name, values in channels.items()},
        paused=np.zeros(length, bool),
    )


@pytest.mark.parametrize("sport", ["running", "cycling"])
@pytest.mark.parametrize("gain", [0.0, 0.1, -0.1])
def test_a_planted_gain_is_recovered_though_heart_rates_stay_the_same(sport, gain):
    tables = [fitness_of(map(sound, season(seed, sport, gain, (1200, 1800)))) for seed in range(3)]
    trends = [table["effort_trend"].dropna() for table in tables]
    assert np.mean([t.iloc[-1] / t.iloc[0] - 1 for t in trends]) == pytest.approx(gain, abs=0.035)
    for table in tables:
        assert (table["hr_trend_high"] - table["hr_trend_low"]).dropna().between(1, 9).all()


def test_easy_and_hard_days_agree_and_only_the_planted_day_is_unusual():
    rng = np.random.default_rng(0)
    speeds = rng.uniform(2.4, 3.6, 30)
    hr = 55 + 32 * speeds + rng.normal(0, 2, 30) + 20 * (np.arange(30) == 12)
    workouts = (sound(steady(2 * n, hr[n], speed=speeds[n])) for n in range(30))
    table = fitness_of(workouts, FitnessSettings(reference_speed_mps={"Run": 3.0}, reference_hr_bpm=135))
    assert table["unusual"].dropna().to_dict() == {12: "high"}
    assert table["deviation_bpm"][12] == pytest.approx(20, abs=4)
    assert table["hr_trend"].to_numpy() == pytest.approx(151, abs=2)
    assert table["effort_trend"].to_numpy() == pytest.approx(2.5, abs=0.08)
    assert table["hr_at_effort"].drop(12).std() < 2.5


def test_a_climb_is_not_a_loss_of_fitness():
    flat = [steady(day, speed=3.0, gradient=0.001) for day in range(6)]
    table = fitness_of(map(sound, [*flat, steady(6, speed=3 / 1.142, gradient=0.05)]))
    assert table["hr_at_effort"].to_numpy() == pytest.approx(150, abs=1.5)


def test_drift_is_the_rise_that_effort_does_not_explain():
    hours = np.arange(3600) / 3600
    surges = 200 + 60 * (np.arange(3600) // 600 % 2)
    rides = [steady(day, 70 + 0.35 * surges, sport="cycling", power=surges) for day in range(8)]
    rides += [
        steady(8, 140 + 10 * hours, sport="cycling", power=200),
        steady(9, 70 + 0.35 * (150 + 100 * hours), sport="cycling", power=150 + 100 * hours),
        steady(10, length=1500, sport="cycling", power=200),
    ]
    drift = fitness_of(map(sound, rides))["drift_bpm_per_h"]
    assert drift[8] == pytest.approx(10, abs=0.1)
    assert abs(drift[9]) < 7  # heart rate itself rose by 35
    assert np.isnan(drift[10])


def test_load_as_recorded_and_as_repaired():
    known = {"resting_hr": 50, "max_hr": 200}
    halved = sound(
        steady(0, 80, meta=known), [Finding("hr", "half", 0, 3600, factor=0.5)], np.full(3600, 160.0)
    )
    copy = sound(steady(0, 160, meta={"duplicate_of": "w0"}))
    first, copied, later = fitness_of([halved, copy, sound(steady(7, 50))]).itertuples()
    trimp = 60 * (110 / 150) * 0.64 * np.exp(1.92 * 110 / 150)
    assert (first.trimp, first.trimp_raw) == pytest.approx((trimp, 60 * 0.2 * 0.64 * np.exp(1.92 * 0.2)))
    assert (first.zone4_s, first.zone1_raw_s, first.zone1_s) == (3600, 3600, 0)
    assert first.acute_load == pytest.approx(trimp * (1 - np.exp(-1 / 7)))  # the copy does not count
    assert later.acute_load == pytest.approx(first.acute_load / np.e)
    assert later.chronic_load == pytest.approx(trimp * (1 - np.exp(-1 / 42)) * np.exp(-7 / 42))
    assert (later.max_hr, later.trimp, copied.notes) == (200, 0, "a copy of another workout")


def test_an_assumed_maximum_rises_to_what_two_workouts_reached():
    table = fitness_of(sound(steady(day, hr)) for day, hr in enumerate([150, 225, 196]))
    assert (table["max_hr"] == 196).all()
    assert table["assumed"][0] == "resting_hr max_hr"


@pytest.mark.parametrize("repaired", [True, False])
def test_a_stretch_that_is_estimated_or_in_doubt_plays_no_part(repaired):
    hr = np.where(np.arange(3600) < 1700, 185.0, 150.0)
    doubted = sound(steady(0, hr), [Finding("hr", "high", 0, 1700, repaired=repaired)])
    absent = sound(steady(0, np.where(hr == 150, hr, np.nan)))
    assert fitness_of([doubted])["hr_at_effort"][0] == fitness_of([absent])["hr_at_effort"][0]


def test_recoveries_are_valid_ones_and_never_pooled():
    intervals = pd.DataFrame(
        [
            ("w0", "stopped", 30, True),
            ("w0", "stopped", 90, False),
            ("w0", "eased", 12, True),
            ("x", "eased", 9, True),
        ],
        columns=["workout_id", "effort", "hrr60", "hrr60_valid"],
    )
    table = with_recoveries(fitness_of(map(sound, [steady(0), steady(1)])), intervals)
    assert table[["hrr60_stopped", "hrr60_eased"]].fillna(0).to_numpy().tolist() == [[30, 12], [0, 0]]


@pytest.mark.parametrize(
    ("workouts", "notes", "on_page"),
    [
        ([steady(None)], [""], "too few dated workouts"),
        ([*map(steady, (-12000, 1, 2, 3, 4)), steady(None)], [""] * 6, "1 without a date"),
        (
            [steady(0, np.nan), steady(1, cadence=80)],
            ["no heart rate", "no power or speed"],
            "No workout has",
        ),
        ([steady(0, length=1)], ["too little movement with sound heart rate"], "No workout has"),
    ],
)
def test_thin_data_gets_a_page_that_says_what_is_missing(tmp_path, workouts, notes, on_page):
    table = fitness_of(sound(replace(workout, athlete="<b>$a^$")) for workout in workouts)
    assert table["notes"].fillna("").tolist() == notes
    write_athlete_page(tmp_path / "page.html", table, FitnessSettings())
    page = (tmp_path / "page.html").read_text()
    assert on_page in page
    assert "<b>$a" not in page


def test_pages_stay_apart_and_inside_their_folder():
    names = page_names(["Ann", "ann", "../ann"]).values()
    assert list(names) == ["fitness/Ann.html", "fitness/ann_.html", "fitness/__ann.html"]


@pytest.mark.parametrize(
    "bad", [{"acute_days": 0}, {"zone_shares": [60, 70]}, {"default_resting_hr_bpm": 190}]
)
def test_a_bad_setting_is_named(bad):
    with pytest.raises(HrlabError, match=f"fitness.{next(iter(bad))}"):
        hrlab.track_fitness("workouts", settings=FitnessSettings(**bad))


def test_a_reported_fault_counts_in_nothing_even_if_it_is_most_of_the_workout():
    hr = np.where(np.arange(3600) < 1900, 100.0, 150.0)
    (row,) = fitness_of([sound(steady(0, hr), [Finding("hr", "low", 0, 1900, repaired=False)])]).itertuples()
    assert (row.usable_s, row.drift_bpm_per_h) == (1680, pytest.approx(0, abs=0.1))
    assert (row.zone1_raw_s, row.zone1_s, row.zone3_s) == (1900, 0, 1900)  # 140 bpm was expected


def test_reported_false_power_is_left_out():
    ride = steady(0, sport="cycling", power=200)
    table = fitness_of([sound(ride, [Finding("power", "spike", 1200, 1800, repaired=False)])])
    assert table["usable_s"][0] == fitness_of([sound(ride)])["usable_s"][0] - 600


def test_an_excluded_workout_keeps_its_row_and_changes_nothing_else(tmp_path):
    others = [sound(steady(day, 150 + day % 3)) for day in range(2, 9)] + [sound(steady(9, 200))]
    wrong = sound(steady(1, 215, meta={"excluded": "lent to <a friend>", "resting_hr": 80}))
    intervals = pd.DataFrame({"workout_id": ["w1"], "effort": "stopped", "hrr60": 30, "hrr60_valid": True})
    table = with_recoveries(fitness_of([wrong, *others]), intervals)
    pd.testing.assert_frame_equal(table[1:].reset_index(drop=True), fitness_of(others))
    assert table["excluded"].dropna().to_dict() == {0: "lent to <a friend>"}
    assert table.loc[0, ["hr_at_effort", "hr_trend", "hrr60_stopped"]].isna().all()
    write_athlete_page(tmp_path / "page.html", table, FitnessSettings())
    page = (tmp_path / "page.html").read_text()
    assert "8 workouts, 8.0 hours, 3 Jan 2024" in page
    assert "lent to &lt;a friend&gt;" in page


def runs(days, hr):
    return fitness_of(sound(steady(day, bpm, length=900)) for day, bpm in zip(days, hr, strict=True))


def test_the_band_widens_across_months_without_workouts():
    days = [*range(0, 40, 2), *range(240, 280, 2)]
    table = runs(days, 150 + np.random.default_rng(0).normal(0, 3, 40))
    band = daily_band(table.assign(when=days), "hr_trend", 1.0)
    width = band["high"] - band["low"]
    assert width[140] > 3 * width[days].max()


@pytest.mark.parametrize(
    ("days", "hr", "clear"),
    [
        ([*range(6), *range(200, 206)], [170] * 6 + [150] * 6, True),
        (range(0, 600, 50), [170] * 6 + [150] * 6, None),  # no six are close together
        ([*range(10), 200, 201], [170] * 10 + [140] * 2, None),  # the end rests on two runs
        ([*range(6), *range(200, 206)], [150] * 12, False),
        ([*range(6), *range(200, 240)], [130, 190, 160, 161, 195, 125] + [150] * 40, False),
    ],
)
def test_a_change_needs_enough_workouts_that_agree_at_both_ends(days, hr, clear):
    change = change_of(runs(days, hr), FitnessSettings())
    assert (change and change.is_clear) == clear


def test_a_workout_far_from_the_fixed_effort_has_no_heart_rate_at_it():
    usual = [steady(day, 165, speed=3.5, meta={"max_hr": 185}) for day in range(8)]
    table = fitness_of(map(sound, [*usual, steady(8, 165, speed=1.9), steady(9, 180, speed=3.1)]))
    assert table["hr_at_effort"][:8].to_numpy() == pytest.approx(165, abs=1.5)
    assert table["hr_at_effort"][8:].isna().all() and table["effort_at_hr"][8] == pytest.approx(1.9, abs=0.05)
    assert table["notes"].dropna().to_dict() == dict.fromkeys((8, 9), "too far from the fixed effort")


@pytest.mark.parametrize(
    ("keys", "empty"),
    [({"reference_speed_mps": {"running": 4.5}}, "hr"), ({"reference_hr_bpm": 100}, "effort")],
)
def test_no_trend_is_given_for_a_level_that_no_workout_came_near(tmp_path, keys, empty):
    table = fitness_of((sound(steady(day)) for day in range(8)), settings := FitnessSettings(**keys))
    trends = table.filter(like="_trend").notna().any()
    assert trends.to_dict() == {name: not name.startswith(empty) for name in trends.index}
    write_athlete_page(tmp_path / "page.html", table, settings)
    assert "nan" not in (tmp_path / "page.html").read_text()
