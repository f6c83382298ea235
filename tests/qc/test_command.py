import json
import subprocess
import sys
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from safetensors import safe_open

from hrlab import HrlabError, check, recoveries
from hrlab.anomalies import ThresholdDetector
from hrlab.outputs import read_csv
from hrlab.pipeline import stages
from hrlab.qc import load_preset
from hrlab.workouts import read_cohort

OUTPUTS = ("qc.csv", "qc_hits.csv", "qc_fixes.csv", "qc_workouts.jsonl")


def line(records, number, user):
    lists = {"heart_rate": records.channels["hr"], "speed": records.channels["speed"] * 3.6}
    lists["timestamp"] = records.time_s.astype(int) + 1_400_000_000 + 86_400 * number
    return repr({"id": number, "userId": user, "sport": "run"} | {k: v.tolist() for k, v in lists.items()})


@pytest.fixture
def endomondo(tmp_path, run, shifted):
    """One athlete with six clean runs and a low one; another with an offset, a ragged run and a bad line."""
    workouts = [*(shifted(n, 0) for n in range(6)), shifted(-30, 0), shifted(), run(speed=np.ones(290))]
    lines = [line(records, number, 1 + number // 7) for number, records in enumerate(workouts)]
    path = tmp_path / "in" / "runs.json"
    path.parent.mkdir()
    path.write_text("\n".join([*lines, "{'id': 99, 'heart_rate': [1,"]) + "\n")
    return path


def test_outputs(hrlab, endomondo, tmp_path, run, capsys):
    out = tmp_path / "out"
    assert hrlab("qc", endomondo, "rules=endomondo", "rules.OF06.action=flag", f"out={out}") == 0
    assert "6 KEEP, 1 FIX, 1 REVIEW, 2 EXCLUDE" in capsys.readouterr().out
    table = read_csv(out / "qc.csv")
    assert table["rules"].tolist()[-2:] == ["DI01", "DI06"]
    assert table["offset_bpm"][7] == pytest.approx(-60, abs=5)
    assert table["offset_start_s"][7] == pytest.approx(720, abs=10)
    assert read_csv(out / "qc_fixes.csv")["value"].tolist() == [-table["offset_bpm"][7]]

    workouts = [json.loads(text) for text in (out / "qc_workouts.jsonl").read_text().splitlines()]
    assert [workout["workout_id"] for workout in workouts] == table["workout_id"][[*range(6), 7]].tolist()
    np.testing.assert_allclose(workouts[6]["hr"], run().channels["hr"], atol=5)
    assert workouts[6]["hr_raw"][100] == run().channels["hr"][100] - 60
    shards = sorted((out / "qc_tensors").iterdir())
    with safe_open(shards[-1], "numpy") as tensors:
        start, end = tensors.get_tensor("offsets")
        np.testing.assert_allclose(tensors.get_tensor("hr")[start:end], workouts[6]["hr"])
        assert json.loads(tensors.metadata()["workout_ids"]) == [workouts[6]["workout_id"]]

    report = (out / "report.html").read_text()
    assert all(
        text in report
        for text in ("Funnel", "HR_SUDDEN_DROP", "OFFSET_ERROR", 'aria-label="heart rate, bpm"')
    )
    assert not list(out.glob(".progress/*/*"))


def check_cohort(cohort, out, **keys):
    with patch("hrlab.reports.qc.write_report"):
        return check(cohort, out=out, **keys).to_frame()


def test_parquet_holds_what_the_json_lines_do_and_replaces_them(endomondo, tmp_path):
    check_cohort(read_cohort(endomondo), tmp_path)
    lines = [json.loads(text) for text in (tmp_path / "qc_workouts.jsonl").read_text().splitlines()]
    check_cohort(read_cohort(endomondo), tmp_path, format="parquet")
    table = pd.read_parquet(tmp_path / "qc_workouts")
    assert len(table) == sum(len(line["hr"]) for line in lines) > 0
    for line, name in product(lines, ("time_s", "hr", "hr_raw", "speed")):
        np.testing.assert_allclose(
            table[name][table["workout_id"] == line["workout_id"]], line[name], rtol=1e-6
        )
    assert not (tmp_path / "qc_workouts.jsonl").exists()


def test_the_screen_spares_the_engine_and_changes_no_correction(endomondo, tmp_path):
    cohort = read_cohort(endomondo)
    assert check_cohort(cohort, tmp_path / "all")["examined"].sum() == 8
    assert check_cohort(cohort, tmp_path / "few", screen=True)["examined"].sum() == 1
    assert read_csv(tmp_path / "few/qc_fixes.csv")["fault"].tolist() == ["offset"]
    assert (tmp_path / "few/qc_fixes.csv").read_text() == (tmp_path / "all/qc_fixes.csv").read_text()


def test_a_very_large_cohort_gets_the_corrections_of_clean_with_a_short_history(
    hrlab, endomondo, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr("hrlab.pipeline.processing.SCREEN_OVER_WORKOUTS", 3)
    monkeypatch.setattr("hrlab.pipeline.processing.SCREENED_HISTORY", 2)
    assert hrlab("qc", endomondo, f"out={tmp_path}/qc") == 0
    assert "max_history=2" in capsys.readouterr().out
    assert hrlab("clean", endomondo, "max_history=2", "max_plots=0", f"out={tmp_path}/clean") == 0
    assert read_csv(tmp_path / "clean/cleaned.csv")["n_history"].max() == 2
    (fix,) = read_csv(tmp_path / "qc/qc_fixes.csv").query("fault == 'offset'")["value"]
    (found,) = read_csv(tmp_path / "clean/findings.csv").query("kind == 'offset'")["offset_bpm"]
    assert fix == -found


@pytest.fixture
def interrupted(endomondo, tmp_path, monkeypatch):
    """A run that was stopped at its second athlete. Returns the athletes checked from then on."""
    cohort, checked, parts = read_cohort(endomondo), [], stages.Pipeline.parts
    check_cohort(cohort, tmp_path / "whole")

    def checking(pipeline, own, *arguments):
        checked.append(own.entries[0].athlete)
        if len(checked) == 2 and not (tmp_path / "stopped").exists():
            (tmp_path / "stopped").touch()
            raise KeyboardInterrupt
        return parts(pipeline, own, *arguments)

    monkeypatch.setattr(stages.Pipeline, "parts", checking)
    with pytest.raises(KeyboardInterrupt):
        check_cohort(cohort, tmp_path / "out")
    checked.clear()
    return checked


def test_a_resumed_run_redoes_only_the_rest(interrupted, endomondo, tmp_path):
    check_cohort(read_cohort(endomondo), tmp_path / "out")
    assert len(interrupted) == 1
    for name in OUTPUTS:
        assert (tmp_path / "out" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_other_settings_reuse_nothing(interrupted, endomondo, tmp_path):
    check_cohort(read_cohort(endomondo), tmp_path / "out", rules="endomondo")
    assert len(interrupted) == 2


def test_changed_input_is_not_reused(interrupted, endomondo, tmp_path):
    endomondo.write_text(endomondo.read_text().replace("156.0", "157.0", 1))
    check_cohort(read_cohort(endomondo), tmp_path / "out")
    assert len(interrupted) == 2


def test_two_processes_give_the_same_as_one_in_small_parts(endomondo, tmp_path, monkeypatch):
    check_cohort(read_cohort(endomondo), tmp_path / "2", workers=2)
    monkeypatch.setattr(stages, "PART_WORKOUTS", 3)
    check_cohort(read_cohort(endomondo), tmp_path / "1", workers=1)
    for name in OUTPUTS:
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def test_nothing_readable_is_listed_and_fails(hrlab, tmp_path):
    (tmp_path / "=<b>.csv").write_text("no,workout\nhere,1\n")
    assert hrlab("qc", tmp_path / "=<b>.csv", f"out={tmp_path / 'out'}") == 1
    assert (tmp_path / "out" / "qc.csv").read_text().splitlines()[1].startswith("'=<b>.csv,,EXCLUDE,,DI06")
    assert "=&lt;b&gt;.csv" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    "key",
    ["+rules.HR04.limit=3", "rules.HR04.action=fix", "+reviewer.shift.limit=3", "workers=-1", "format=xml"],
)
def test_a_bad_key_gets_one_line(hrlab, endomondo, tmp_path, capsys, key):
    assert hrlab("qc", endomondo, key, f"out={tmp_path / 'out'}") == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert key.split("=")[0].split(".")[-1] in message


def test_nothing_heavy_is_imported():
    code = "import sys, hrlab.commands.stages, hrlab.api.stages, hrlab.qc.llm; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert modules & {"torch", "anthropic", "openai", "numpy"} == {"numpy"}


def test_a_workout_that_could_not_be_examined_is_not_kept_and_has_no_recoveries(endomondo, monkeypatch):
    monkeypatch.setattr("hrlab.anomalies.RegimeDetector.clean", lambda *_: 1 / 0)
    assert set(check(endomondo).to_frame()["decision"]) <= {"REVIEW", "EXCLUDE"}
    with pytest.raises(HrlabError, match="heart rate"):
        recoveries(endomondo)


def test_the_function_takes_the_options_of_the_command(endomondo):
    named = check(endomondo, reviewer="offline", detector="threshold", rules="endomondo", review_all=True)
    given = check(endomondo, detector=ThresholdDetector(), rules=load_preset("endomondo"), review_all=True)
    assert named.to_frame().equals(given.to_frame()) and not named.to_frame().equals(
        check(endomondo).to_frame()
    )
