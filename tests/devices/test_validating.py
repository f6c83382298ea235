"""`hrlab validate`, in both layouts."""

import numpy as np
import pandas as pd
import pytest

import hrlab as api
from hrlab.errors import HrlabError
from hrlab.reports.studies import summary

FIGURES = ["bias_bpm", "lower_limit_bpm", "upper_limit_bpm", "n_participants", "n_pairs"]


@pytest.fixture
def study(rides, write):
    """watch_a reads 2, 4 or 6 bpm high by a wrong clock. watch_b trails by 8 s, and misses a tenth."""
    for number, ride in enumerate(rides, 1):
        hr = ride[["hr"]]
        write(f"p{number}/strap.csv", ride.assign(sport="cycling"))
        write(f"p{number}/watch_a.csv", hr + 2 * number, 50 * number)
        folder = write(f"p{number}/watch_b.csv", hr.drop(range(600, 750)), 8)
    return folder


@pytest.fixture(scope="module")
def table():
    """Four people, measured once a minute in two activities."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        [(f"S{n}", m) for n in range(4) for m in range(8 + n)], columns=["Subject", "Minutes"]
    )
    ecg = rng.integers(80, 180, len(rows))
    return rows.assign(
        Activity=np.where(rows["Minutes"] < 4, "Walk", "Run"),
        Age=60 + rows["Subject"].str[1].astype(int),
        ECG=ecg,
        Band=ecg + rng.integers(-6, 12, len(rows)),
    )


def test_a_study_of_files(hrlab, study, tmp_path):
    assert hrlab("validate", study, "reference=strap", "max_plots=1", f"out={tmp_path / 'out'}") == 0
    rows = pd.read_csv(tmp_path / "out/agreement.csv")
    a, b = rows.query("scope == 'all'").to_dict("records")
    assert (a["device"], a["bias_bpm"], a["sd_bpm"], a["lag_s"]) == ("watch_a", 4, 2, 0)
    assert a["bias_low_bpm"] < 2 and a["bias_high_bpm"] > 6
    assert (b["device"], b["mae_bpm"], b["lag_s"], b["missing_percent"]) == ("watch_b", 0, 8, 10)
    assert rows.query("scope == 'participant' and device == 'watch_a'")["bias_bpm"].tolist() == [2, 4, 6]
    assert set(rows["scope"]) == {"all", "participant", "sport", "intensity"}
    shifts = pd.read_csv(tmp_path / "out/recordings.csv").query("device == 'watch_a'")["shift_s"]
    assert shifts.tolist() == [-50, -100, -150]
    page = (tmp_path / "out/report.html").read_text()
    assert page.count("<img") == 3 and "Bland and Altman 2007" in page


def test_without_alignment_the_clocks_are_kept(study):
    result = api.validate(study, "strap", align=False, devices=["watch_b"], window_s=30)
    (row,) = result.overall.to_dict("records")
    assert row["lag_s"] == 8 and row["mae_bpm"] > 0.3 and row["n_pairs"] == 3 * 45
    assert "not shifted" in result.methods and "30 s" in result.methods


def test_a_faulty_reference_is_marked_and_left_out_only_on_request(rides, write):
    hr = rides[0]["hr"]
    write("p1/strap.csv", hr.where((hr.index < 600) | (hr.index >= 750), hr // 2).to_frame())
    folder = write("p1/watch.csv", rides[0])
    kept, left_out = (api.validate(folder, "strap", exclude_reference_faults=flag) for flag in (False, True))
    assert kept.overall["bias_bpm"][0] > 4 and left_out.overall["bias_bpm"][0] < 0.2
    assert kept.reference_faults[["first_s", "last_s"]].to_numpy().tolist() == [
        pytest.approx([600, 749], abs=5)
    ]


def test_a_slow_device_is_compared_only_where_it_read(rides, write):
    write("p1/p1_ride_strap.csv", rides[0][["hr"]])
    write("p2/p2_run_strap.csv", rides[1][["hr"]])
    write("p1/p1_ride_band.csv", rides[0][["hr"]][::5])
    (row,) = api.validate(write("p2/p2_run_band.csv", rides[1][["hr"]][::5]), "strap").overall.to_dict(
        "records"
    )
    assert (row["device"], row["n_pairs"], row["mae_bpm"], row["missing_percent"]) == ("band", 600, 0, 0)


def test_a_table_is_compared_row_by_row(table):
    result = api.validate(table, "ecg")
    assert result.overall["device"].tolist() == ["Band"] and result.skipped["input"].tolist() == [
        "column Age"
    ]
    assert result.overall["bias_bpm"][0] == pytest.approx((table["Band"] - table["ECG"]).mean())
    assert result.agreement.query("scope == 'sport'")[["sport", "n_pairs"]].to_numpy().tolist() == [
        ["Walk", 16],
        ["Run", 22],
    ]


def test_a_device_is_kept_however_wrong_it_is(table):
    overall = api.validate(table.assign(ring_hr=table["ECG"] + 70), "ecg").overall
    assert overall.set_index("device")["bias_bpm"]["ring_hr"] == 70


LAYOUTS = {
    "no time": lambda table, path: table.drop(columns="Minutes").to_csv(path, index=False),
    "shuffled": lambda table, path: table.sample(frac=1, random_state=0).to_csv(path),
    "semicolons": lambda table, path: table.astype({"Band": float}).to_csv(path, sep=";", decimal=","),
    "title": lambda table, path: path.write_text(
        "A study of one band against the ECG at rest\n\n" + table.to_csv(index=False)
    ),
    "units": lambda table, path: table.rename(columns={"ECG": "HR ECG (bpm)"}).to_csv(path, index=False),
    "workbook": lambda table, path: table.to_excel(path.open("wb"), index=False, engine="openpyxl"),
    "footer": lambda table, path: path.write_text(table.to_csv(index=False) + "Mean,,,61,130,133\n"),
    "parquet": lambda table, path: table.to_parquet(path),
    "long": lambda table, path: table.melt(["Subject", "Minutes"], ["ECG", "Band"], "device", "hr").to_csv(
        path
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_of_a_table_gives_the_same_figures(table, tmp_path, layout):
    LAYOUTS[layout](table, tmp_path / "study.csv")
    found, expected = (
        api.validate(source, "ECG").overall[FIGURES] for source in (tmp_path / "study.csv", table)
    )
    pd.testing.assert_frame_equal(found, expected)


def test_a_folder_can_hold_a_table_for_each_participant(table, tmp_path):
    for name, own in table.groupby("Subject"):
        own.drop(columns="Subject").to_csv(tmp_path / f"{name}.csv", index=False)
    pd.testing.assert_frame_equal(
        *(api.validate(source, "ECG").overall[FIGURES] for source in (tmp_path, table))
    )


def test_a_tables_columns_are_shifted_only_on_request(rides):
    hr = rides[0]["hr"]
    frame = pd.DataFrame({"secs": hr.index, "ecg": hr, "watch": hr.shift(6).fillna(0)})
    as_it_is, aligned = (api.validate(frame, "ecg", align=flag).overall.iloc[0] for flag in (None, True))
    assert (
        as_it_is["lag_s"] == aligned["lag_s"] == 6 and as_it_is["mae_bpm"] > 0.3 and aligned["mae_bpm"] == 0
    )
    assert as_it_is["missing_percent"] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "name the reference"),
        ({"reference": "polar"}, "none of its columns: Subject"),
        ({"reference": "ECG", "devices": ["ring"]}, "devices names 'ring'"),
        ({"reference": "ECG", "window_s": 10}, "need the table's times"),
        ({"reference": "ECG", "combine": True}, "cannot combine"),
    ],
)
def test_a_mistake_is_named(table, keys, message):
    with pytest.raises(HrlabError, match=message):
        api.validate(table.drop(columns="Minutes"), **keys)


def test_benchmark_scores_every_device_against_the_reference(hrlab, study, tmp_path, rides, write):
    write("p1/watch_c.csv", rides[0] + 1)
    write("p1/watch_b.csv", rides[0][["hr"]] - 3)
    keys = "reference=strap", "faults=[]", "max_plots=0", f"out={tmp_path / 'out'}"
    assert hrlab("benchmark", study / "p1", *keys) == 0
    rows = pd.read_csv(tmp_path / "out/paired.csv").query("scope == 'workout'").sort_values("device")
    assert rows[["device", "reference", "bias_before_bpm"]].to_numpy().tolist() == [
        [f"watch_{letter}", "strap.csv", bias] for letter, bias in zip("abc", (2, -3, 1), strict=True)
    ]


@pytest.mark.parametrize("value", [999, 255, 1])
@pytest.mark.parametrize("column", ["Band", "ECG"])
def test_an_impossible_value_is_missing_and_is_reported(table, column, value):
    spoilt, blank = (table.assign(**{column: table[column].mask(table.index == 3, v)}) for v in (value, None))
    result = api.validate(spoilt, "ECG")
    pd.testing.assert_frame_equal(result.agreement, api.validate(blank, "ECG").agreement)
    assert "impossible heart rate counts as missing in 1 pair" in summary(result)


def test_an_impossible_value_in_a_file_is_missing_too(rides, write):
    hr = rides[0][["hr"]]
    write("p1/strap.csv", hr)
    result = api.validate(
        write("p1/watch.csv", (hr + 2).mask(hr.index.to_series() == 9, 999, axis=0)), "strap"
    )
    assert result.overall["bias_bpm"][0] == 2 and result.recordings["n_impossible"].tolist() == [1]


@pytest.mark.parametrize("spread_bpm", [6, 30])
def test_other_measurements_are_no_devices_whatever_their_names(spread_bpm):
    rng = np.random.default_rng(0)
    people, ecg = np.repeat(np.arange(12), 10), rng.normal(50 + 3 * spread_bpm, spread_bpm, 120).round()
    pressure = 0.5 * ecg + 0.5 * ecg.mean() + rng.normal(0, 10, 12)[people] + rng.normal(0, 5, 120)
    others = {"systolic": ecg, "Watch battery": ecg, "HR (% of max)": ecg, "Druck": pressure, "x": ecg[::-1]}
    devices = {"Acme (1/min)": ecg + rng.normal(8, 2, 120), "watch_b": ecg + rng.normal(-10, 25, 120)}
    result = api.validate(pd.DataFrame({"participant": people, "ecg": ecg} | others | devices), "ecg")
    assert result.overall["device"].tolist() == list(devices) and "column systolic" in summary(result)


def test_every_name_is_a_participant_of_its_own(tmp_path):
    names = ["Ann Lee", "NA", "None", "Nil", "SD", "Sum", "001", "1", "1.10", "1.1", "=A1", "<b>", "李"]
    rows = [f"{name},{hr},{hr + 2}" for name in names for hr in (90, 120)]
    (tmp_path / "study.csv").write_text("\n".join(["subject,ecg,watch", *rows, "Mean,105,107", "SD,30,30"]))
    assert api.validate(tmp_path / "study.csv", "ecg").pairs["participant"].tolist()[::2] == names


def test_two_people_get_their_own_figures_and_no_interval(table):
    two = table.query("Subject < 'S2'")
    result = api.validate(two.assign(Band=two["ECG"] + np.where(two["Subject"] == "S0", 1, 5)), "ECG")
    assert result.agreement.filter(like="_low_").isna().all(axis=None)
    assert "Band, S0: bias +1.0 bpm" in summary(result) and "Band, S1: bias +5.0 bpm" in summary(result)
