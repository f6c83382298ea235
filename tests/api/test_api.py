import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import hrlab as api
from hrlab.outputs import read_csv, write_csv


def assert_as_written(frame, path, scratch):
    """`frame` has the file's columns and, once written as the commands write, its values."""
    written = read_csv(path).pipe(lambda table: table[table.get("file", table.index) != "sim-01/broken.fit"])
    assert len(written)
    write_csv(scratch / "frame.csv", frame[list(written)])
    pd.testing.assert_frame_equal(read_csv(scratch / "frame.csv"), written, check_dtype=False, atol=0.011)


def test_importing_hrlab_loads_nothing_heavy_and_reading_loads_no_torch():
    code = (
        "import sys, hrlab; assert not {'numpy', 'pandas'} & set(sys.modules); assert 'clean' in dir(hrlab);"
        "hrlab.read; assert not {'torch', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_clean_gives_the_commands_answer(hrlab, workouts, tmp_path):
    assert hrlab("clean", workouts, "max_plots=0", f"out={tmp_path}") == 0
    cleaned = api.clean(workouts)
    assert_as_written(cleaned.findings, tmp_path / "findings.csv", tmp_path)
    third = cleaned.summary["workout_id"][2]
    assert_as_written(cleaned[third].to_frame(), tmp_path / f"cleaned/{third}.csv", tmp_path)
    assert "half" in set(cleaned[2].findings["kind"])
    assert cleaned.failures["file"].tolist() == ["sim-01/broken.fit"]
    assert cleaned.plot().axes[0].get_title("left") == cleaned.summary["file"][2]


@pytest.mark.parametrize(
    ("function", "command", "file"),
    [
        ("check", ["qc"], "qc.csv"),
        ("recoveries", ["hrr", "db=null"], "intervals.csv"),
        ("predict", ["predict"], None),
    ],
)
def test_the_others_give_their_commands_answers(hrlab, workouts, tmp_path, function, command, file):
    assert hrlab(*command, workouts, f"out={tmp_path}") == 0
    result = getattr(api, function)(workouts)
    if file is None:
        result, file = result[-1], f"predictions/{result.summary['workout_id'].iloc[-1]}.csv"
    assert_as_written(result.to_frame(), tmp_path / file, tmp_path)
    assert result.plot() is pyplot.gcf()
    assert "sim-01" in repr(result)


def test_the_frame_of_read_reads_back_and_is_not_changed(workouts):
    first = api.read(workouts)
    frame = first.to_frame()
    untouched = frame.copy()
    for before, after in zip(first, api.read(frame), strict=True):
        assert (after.workout_id, after.athlete, after.start) == (
            before.workout_id,
            before.athlete,
            before.start,
        )
        for name, values in before.channels.items():
            np.testing.assert_array_equal(after.channel(name), values, name)
    pd.testing.assert_frame_equal(frame, untouched)
    assert len(first.plot().axes) == 5


def test_a_frame_has_a_files_columns_and_units():
    frame = pd.DataFrame({"Pulse2": 140, "speed": 9.0}, pd.date_range("2024-05-01", periods=60, freq="2s"))
    table = api.read(frame, columns={"hr": "Pulse2"}, units={"speed": "km/h"}, sport="run").to_frame()
    assert table.iloc[-1][["secs", "hr", "speed", "sport"]].tolist() == [118, 140, 2.5, "running"]
    assert table["timestamp"].iloc[-1] == pd.Timestamp("2024-05-01 00:01:58Z")


def test_an_athlete_table_does_not_change_what_was_read_before(workouts):
    plain = api.read(workouts)
    known = api.read(plain, athletes=pd.DataFrame({"athlete": ["sim-01"], "max_hr": [199]}))
    assert [next(iter(each)).meta.get("max_hr") for each in (known, plain)] == [199, None]


def test_a_workout_is_chosen_by_position_id_or_name(workouts):
    every = api.read(workouts)
    file, workout_id = every.summary.loc[1, ["file", "workout_id"]]
    for key in (1, -3, workout_id, file, file.split("/")[1]):
        assert every[key].summary["file"].tolist() == [file]
    assert every[1:3].summary["file"].tolist() == every.summary["file"][1:3].tolist()
    with pytest.raises(KeyError, match="to_frame"):
        every["hr"]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda folder: api.clean(folder / "absent"), api.HrlabError, "does not exist"),
        (lambda folder: api.clean(pd.DataFrame({"hr": [100, 101]})), api.HrlabError, "no time column"),
        (lambda folder: api.clean(pd.Series([100, 101])), api.HrlabError, "not a Series"),
        (lambda folder: api.clean(folder, sprot="run"), TypeError, "'sprot'"),
        (lambda folder: api.clean(api.read(folder), sport="run"), api.HrlabError, "read already"),
        (
            lambda folder: api.recoveries(pd.DataFrame({"secs": [0, 1], "power": 99})),
            api.HrlabError,
            "heart rate",
        ),
    ],
)
def test_a_mistake_is_named(workouts, call, error, message):
    with pytest.raises(error, match=message):
        call(workouts)
