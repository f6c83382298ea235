from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from hrlab.workouts import read_cohort

SECONDS = np.arange(300)
START = datetime(2021, 9, 8, 1, 46, 40, tzinfo=UTC)
DAY_S = 86400


def moved(first, last, by_s):
    return SECONDS + by_s * ((first <= SECONDS) & (last > SECONDS))


def table(**columns):
    return pd.DataFrame(columns | {"hr": 100 + SECONDS % 50}).to_csv(index=False)


@pytest.mark.parametrize(
    ("times", "warning"),
    [
        (moved(90, 104, 791 * DAY_S), "14 records have stray timestamps"),
        (moved(90, 91, -7200), "1 records have stray timestamps"),
        (moved(0, 1, -400 * DAY_S), "forward by 400.0 days at record 2"),
        (moved(299, 300, 5 * DAY_S), "forward by 5.0 days at record 300"),
        (moved(0, 100, -20 * DAY_S), "forward by 20.0 days at record 101"),
        (moved(0, 100, 9000), "back by 2.5 h at record 101"),
        (moved(200, 300, -3600), "as summer time does"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_clock_is_mended_with_a_warning(fit, read_one, times, warning):
    file = fit()
    for second, time in enumerate(times):
        file.record(int(time), (3, "B", 100 + second % 50))
    records = read_one(file.bytes())
    assert (records.time_s.tolist(), records.start) == (SECONDS.tolist(), START)
    assert records.channels["hr"].tolist() == (100 + SECONDS % 50).tolist()
    assert len(records.warnings) == 1 and warning in records.warnings[0]


@pytest.mark.parametrize("pause_s", [3600, 11 * 3600])
def test_a_long_pause_is_kept(read_one, pause_s):
    records = read_one(table(time=START.timestamp() + moved(100, 300, pause_s)))
    assert (records.time_s[-1], records.warnings) == (299 + pause_s, [])


@pytest.mark.parametrize(
    ("change", "form"),
    [
        ("2024-10-27 01:00Z", "%Y-%m-%d %H:%M:%S"),
        ("2024-10-27 01:00Z", "%H:%M:%S"),
        ("2024-03-31 01:00Z", "%Y-%m-%d %H:%M:%S"),
    ],
)
def test_local_time_across_a_change_of_summer_time(read_one, change, form):
    moments = (pd.Timestamp(change) + pd.to_timedelta(SECONDS - 150, "s")).tz_convert("Europe/Berlin")
    records = read_one(table(time=moments.strftime(form)))
    assert records.time_s.tolist() == SECONDS.tolist() and "summer time" in records.warnings[0]


def test_halves_in_the_wrong_order_keep_their_times(read_one):
    times = np.roll(SECONDS * 5, 150)
    records = read_one(table(time=START.timestamp() + times))
    assert (records.time_s + 750).tolist() == times.tolist() and "not in order" in records.warnings[0]


def test_a_stretch_of_strays_does_not_split_a_table(read_one):
    assert (
        read_one(table(time=START.timestamp() + moved(100, 150, 30 * DAY_S))).time_s.tolist()
        == SECONDS.tolist()
    )


@pytest.mark.parametrize(
    "clock_s", [SECONDS // 100, SECONDS * 60, moved(100, 300, -40)], ids=["slow", "fast", "back"]
)
def test_elapsed_time_goes_before_a_clock_that_contradicts_it(read_one, clock_s):
    stamps = [(START + timedelta(seconds=int(second))).isoformat() for second in clock_s]
    records = read_one(table(timestamp=stamps, elapsed=SECONDS))
    assert (records.time_s.tolist(), records.start) == (SECONDS.tolist(), START)
    assert "contradicts 'elapsed'" in records.warnings[0]


def test_a_clock_goes_before_a_timer_that_stops_in_a_pause(read_one):
    assert (
        read_one(table(timestamp=START.timestamp() + moved(100, 300, 90), elapsed=SECONDS)).time_s[-1] == 389
    )


def test_absurd_results_say_so(read_one):
    assert "300 records span only 0.0003 s" in read_one(table(secs=SECONDS * 1e-6)).warnings[0]
    records = read_one(table(secs=SECONDS, power=70_000 + SECONDS))
    assert list(records.channels) == ["hr"] and "70,150 W, which is impossible" in records.warnings[0]
    spiked = table(secs=SECONDS, power=np.where(SECONDS == 9, 70_000, 200))
    assert read_one(spiked, sport="cycling").warnings == []


def test_an_hours_pause_is_not_summer_time_where_the_clock_has_a_zone(read_one):
    moments = pd.Timestamp("2024-03-31 00:58:20Z") + pd.to_timedelta(moved(100, 300, 3600), "s")
    assert read_one(table(time=moments.strftime("%Y-%m-%dT%H:%M:%SZ"))).time_s[-1] == 3899


@pytest.mark.parametrize(("name", "start"), [("2024-05-03", "05-03 06:20"), ("20240305", "03-05 06:20")])
@pytest.mark.parametrize("where", ["one column", "two columns", "title"])
def test_the_files_name_settles_day_and_month(cohort_of, name, start, where):
    clock = [f"06:{20 + second // 60}:{second % 60:02}" for second in SECONDS]
    content = {
        "one column": table(time=[f"03/05/2024 {time}" for time in clock]),
        "two columns": table(date="03/05/2024", time=clock),
        "title": "Start Time:,03/05/24 06:20\n" + table(secs=SECONDS),
    }[where]
    (entry,) = cohort_of(content, f"{name}.csv").entries
    assert (f"{entry.start:%m-%d %H:%M}", entry.warnings, entry.meta) == (start, [], {"sport_from": "data"})


@pytest.mark.parametrize(
    ("zone", "later_s", "is_copy"), [("", 7200, True), ("Z", 7200, False), ("", 7300, False)]
)
def test_a_copy_in_local_time_is_known_by_a_whole_zone(put, gpx, zone, later_s, is_copy):
    rows = "".join(
        f"{START + timedelta(seconds=later_s + s):%Y-%m-%dT%H:%M:%S}{zone},{100 + s}\n" for s in range(60)
    )
    put("b.gpx", gpx)
    entries = read_cohort(put("a.csv", f"time,hr\n{rows}").parent).entries
    assert [entry.duplicate_of for entry in entries] == [None, "b" if is_copy else None]
