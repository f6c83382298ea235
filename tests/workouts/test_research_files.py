"""What laboratories and research apps write: beats, dates in odd forms, metabolic carts, and raw signals."""

import io
import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from hrlab.workouts import read_cohort, resample
from hrlab.workouts.splits import read_split_file

START = datetime(2024, 4, 16, 9, 30, tzinfo=UTC)
SECONDS = np.arange(1200)
HR = (120 + 30 * np.sin(SECONDS / 170)).round()
RR_MS = np.array([1000] * 60 + [500] * 120)  # a minute at 60 bpm, and one at 120
BEAT_S = RR_MS.cumsum() / 1000


def stamps(seconds, form="%Y-%m-%d %H:%M:%S", start=START):
    return [f"{start + timedelta(seconds=float(second)):{form}}" for second in seconds]


def table(columns, **options):
    return pd.DataFrame(columns).to_csv(index=False, **options)


BEATS = {
    "Kubios": table({0: BEAT_S, 1: RR_MS / 1000}, sep=" ", header=False),
    "Kubios with commas": table({0: BEAT_S, 1: RR_MS / 1000}, sep="\t", decimal=",", header=False),
    "Kubios in ms": table({0: RR_MS.cumsum(), 1: RR_MS}, header=False),
    "Movesense": "HeartRate\n" + table({"Average": 0.0, "RRData": RR_MS}),
    "Movesense's JSON": json.dumps(
        {"data": [{"heartRate": {"average": 0, "rrData": pair}} for pair in RR_MS.reshape(-1, 2).tolist()]}
    ),
    "Polar Sensor Logger": table(
        {"Phone Data RX timestamp": stamps(np.ceil(BEAT_S)), "PP-interval [ms]": RR_MS, "hr [bpm]": 0},
        sep=";",
    ),
    "a date alone": table({"date": "2024-04-16", "rr": RR_MS}),
}


@pytest.mark.parametrize("layout", BEATS)
def test_beats_give_the_mean_over_time(cohort_of, layout):
    (entry,) = cohort_of(BEATS[layout]).entries
    assert (entry.elapsed_s, entry.n_records, entry.warnings) == (119, 180, [])
    assert entry.mean_hr == pytest.approx(90, abs=0.6)  # over the beats it is 100


@pytest.mark.parametrize("label", ["HRV [ms]", "RR"])
def test_other_measures_beside_heart_rate_are_neither_speed_nor_beats(read_one, label):
    records = read_one(table({"secs": SECONDS, "HR [bpm]": HR, label: 12 + SECONDS % 9}))
    assert (list(records.channels), records.warnings) == (["hr"], [])


def test_two_columns_that_do_not_add_up_are_no_beats(refusal):
    assert "no header row" in refusal(table({0: SECONDS, 1: 300 + SECONDS % 7}, header=False))


@pytest.mark.parametrize("others", [{"rr": 1000}, {"time": SECONDS, "hr": HR}], ids=["beats", "a timer"])
def test_a_date_beside_a_time_gives_the_start_and_keeps_a_gap(read_one, others):
    records = read_one(table({"date": stamps(SECONDS + 120 * (SECONDS >= 600))} | others))
    assert (records.start, records.time_s[-1]) == (START, 1319)


@pytest.mark.parametrize("year", [1998, 2024])
@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%y %H:%M:%S",
        "%H:%M:%S %d/%m/%Y",
        "%I:%M:%S %p %m/%d/%y",
        "%H:%M:%S %Y-%m-%d",
        "%I:%M:%S%p %b %d, %Y",
    ],
)
def test_short_years_and_a_time_before_its_date(read_one, year, form):
    start = START.replace(year=year)
    records = read_one(table({"Time": stamps(SECONDS[:60], form, start), "Pulse Rate": HR[:60]}))
    assert (records.start, records.time_s[-1], records.warnings) == (start, 59, [])


def test_an_oximeters_marker_for_no_reading(cohort_of):
    assert cohort_of("secs,Pulse Rate(bpm)\n0,60\n1,65535\n2,60\n").entries[0].mean_hr == 60


@pytest.mark.parametrize("back_s", [20, 300, 599])
@pytest.mark.parametrize("row", [100, 600])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "FIT"])
def test_a_clock_that_is_set_back_loses_nothing(read_one, fit, back_s, row, form):
    seconds, file = SECONDS - back_s * (row <= SECONDS), fit()
    for second, hr in zip(seconds.tolist(), HR.tolist(), strict=True):
        file.record(second, (3, "B", int(hr)))
    records = read_one(file.bytes() if form == "FIT" else table({"time": stamps(seconds), "hr": HR}))
    assert resample(records).hr.tolist() == HR.tolist() and "joined" in records.warnings[0]


@pytest.mark.parametrize(
    "rows",
    [np.r_[0:600, 500:1200], np.r_[0:600, 601:700, 600, 700:1200], np.r_[0:300, 400:500, 300:400, 500:1200]],
    ids=["sent twice", "one comes late", "swapped"],
)
def test_records_out_of_order_are_no_clock_change(read_one, rows):
    records = read_one(table({"time": stamps(rows), "hr": HR[rows]}))
    assert resample(records).hr.tolist() == HR.tolist() and "backward" in records.warnings[0]


def test_the_means_of_a_ramp_by_breath_are_over_time(cohort_of):
    seconds = np.r_[0:300:5, 300:600:2]
    (entry,) = cohort_of(table({"t": seconds, "HR": 70 + seconds / 5, "power": seconds / 2})).entries
    assert (entry.mean_hr, entry.mean_power) == pytest.approx((130, 150), abs=1)


def test_a_pause_does_not_count_in_the_mean(cohort_of):
    seconds = np.r_[0:100, 1000:1300]
    assert (
        cohort_of(table({"secs": seconds, "hr": np.where(seconds < 100, 100, 140)})).entries[0].mean_hr == 130
    )


@pytest.mark.parametrize("minutes", [6, 20])
def test_speed_once_a_minute_beside_late_heart_rate_makes_no_pause(cohort_of, minutes):
    seconds = np.union1d(np.arange(0, 60 * minutes, 60), np.arange(150, 60 * minutes))
    speed, hr = np.where(seconds % 60, np.nan, 1.3 + seconds / 1e4), np.where(seconds < 150, np.nan, 110)
    (walk,) = cohort_of(table({"secs": seconds, "speed (m/s)": speed, "hr": hr}))
    assert not walk.paused.any() and (walk.channel("speed") > 1.2).all() and np.isnan(walk.hr[:150]).all()


def test_cortex_writes_its_report_above_its_breaths(read_one):
    def row(*cells):
        return "<Row>" + "".join(f"<Cell{at}><Data>{text}</Data></Cell>" for at, text in cells) + "</Row>"

    def spread(first, *others):
        return row(
            ("", first), (' ss:Index="3" ss:MergeAcross="1"', others[0]), *(("", o) for o in others[1:])
        )

    rows = [spread("HF", "/min", "-", "-")] + [spread("Name", "X")] * 120
    rows += [spread("t", "HF", "WR", "v"), spread("h:mm:ss,ms", "/min", "W", "km/h")]
    rows += [spread(f"0:00:{second:02},500", 100 + second, 150, "10,8") for second in range(0, 60, 3)]
    sheet = f'<Worksheet ss:Name="MetasoftStudio"><Table>{"".join(rows)}</Table></Worksheet>'
    records = read_one(f'<?xml version="1.0"?><Workbook xmlns:ss="urn:x">{sheet}</Workbook>')
    assert {name: own[-1] for name, own in records.channels.items()} == pytest.approx(
        {"hr": 157, "power": 150, "speed": 3}
    )
    assert records.time_s[-1] == 57


@pytest.mark.parametrize(("unit", "speed"), [("Kmh", 9), ("Kmh*10", 90)])
@pytest.mark.parametrize("write", ["to_csv", "to_excel"])
def test_cosmeds_units_lie_beside_its_side_panel(read_one, write, unit, speed):
    rows = [["ID", 7, "t", "HR", "Speed"], ["Age", 30, "s", "bpm", unit], ["Weight", 70, None, None, None]]
    rows += [[None, None, f"00:00:{second:02}", 120, speed] for second in range(0, 60, 3)]
    getattr(pd.DataFrame(rows), write)(file := io.BytesIO(), index=False, header=False)
    records = read_one(file.getvalue(), sport="running")
    assert (records.channels["speed"].tolist(), records.warnings) == (pytest.approx([2.5] * 20), [])


@pytest.mark.parametrize("head", ["t,HR,Speed\n,,", "Report,,\n,,\nt,HR,Speed"])
def test_a_blank_row_may_lie_above_the_header_or_its_units(read_one, head):
    rows = "".join(f"{second},120,9\n" for second in range(0, 60, 3))
    records = read_one(f"{head}\ns,bpm,km/h\n{rows}", sport="running")
    assert (records.channels["speed"].tolist(), records.warnings) == (pytest.approx([2.5] * 20), [])


def test_raw_signals_get_a_row_that_names_their_format(put):
    put("a.edf", b"0".ljust(168) + b"16.04.2409.30.00768".ljust(600) + bytes(range(40, 250)) * 9)
    put("100.hea", "100 2 360 650000\n100.dat 212 200 11 1024 995 -22131 0 MLII\n")
    put("100.dat", b"\xe3\x33\xf3" * 900)
    cohort = read_cohort(put("other.csv", b"\xe3\x33\xf3" * 900).parent)
    errors = {failure.file: failure.error for failure in cohort.failures}
    assert "WFDB" in errors["100.hea"] and "WFDB" in errors["100.dat"] and "EDF" in errors["a.edf"]
    assert (
        all(error.isascii() and "read.columns" not in error for error in errors.values()) and len(errors) == 4
    )


def test_blank_rows_in_a_split_file_are_skipped(put):
    assert read_split_file(put("split.csv", "file,split\na,train\n,\n , \n\nb,test\n")) == {
        "a": "train",
        "b": "test",
    }
