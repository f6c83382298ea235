import json
import subprocess
import sys

import numpy as np
import pytest
from safetensors import safe_open

from hrlab.outputs import read_csv
from hrlab.qc import Checker, batch, check_cohort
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
    assert hrlab("qc", endomondo, "rules=endomondo", f"out={out}") == 0
    assert "6 KEEP, 2 FIX, 0 REVIEW, 2 EXCLUDE" in capsys.readouterr().out
    table = read_csv(out / "qc.csv")
    assert table["rules"].tolist()[-2:] == ["DI01", "DI06"]
    assert table["offset_bpm"][6:8].tolist() == pytest.approx([-32.5, -60], abs=3)
    assert table["offset_start_s"][6:8].tolist() == [0, 720]
    assert read_csv(out / "qc_fixes.csv")["value"].tolist() == (-table["offset_bpm"][6:8]).tolist()

    workouts = [json.loads(text) for text in (out / "qc_workouts.jsonl").read_text().splitlines()]
    assert [workout["workout_id"] for workout in workouts] == table["workout_id"][:8].tolist()
    np.testing.assert_allclose(workouts[7]["hr"], run().channels["hr"], atol=3)
    assert workouts[7]["hr_raw"][100] == run().channels["hr"][100] - 60
    (shard,) = (out / "qc_tensors").iterdir()
    with safe_open(shard, "numpy") as tensors:
        start, end = tensors.get_tensor("offsets")[7:]
        np.testing.assert_allclose(tensors.get_tensor("hr")[start:end], workouts[7]["hr"])
        assert json.loads(tensors.metadata()["workout_ids"])[7] == workouts[7]["workout_id"]

    report = (out / "report.html").read_text()
    assert all(text in report for text in ("Funnel", "HR_SUDDEN_DROP", "OFFSET_ERROR", "data:image/png"))
    assert not (out / batch.PARTS_FOLDER).exists()


@pytest.fixture
def interrupted(endomondo, tmp_path, monkeypatch):
    """A run in parts of three that was stopped in its third. Returns the workouts read from then on."""
    monkeypatch.setattr(batch, "PART_WORKOUTS", 3)
    cohort, read = read_cohort(endomondo), []
    check_cohort(cohort, tmp_path / "whole")
    records = type(cohort).records

    def reading(self, entry):
        read.append(entry)
        if len(read) == 7 and not (tmp_path / "stopped").exists():
            (tmp_path / "stopped").touch()
            raise KeyboardInterrupt
        return records(self, entry)

    monkeypatch.setattr(type(cohort), "records", reading)
    with pytest.raises(KeyboardInterrupt):
        check_cohort(cohort, tmp_path / "out")
    read.clear()
    return read


def test_a_resumed_run_redoes_only_the_rest_and_remembers_the_athlete(interrupted, endomondo, tmp_path):
    table = check_cohort(read_cohort(endomondo), tmp_path / "out")
    assert len(interrupted) == 3
    assert table["offset_start_s"][6] == 0
    for name in OUTPUTS:
        assert (tmp_path / "out" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_other_settings_reuse_nothing(interrupted, endomondo, tmp_path):
    check_cohort(read_cohort(endomondo), tmp_path / "out", Checker("endomondo"))
    assert len(interrupted) == 9


def test_changed_input_reuses_nothing(interrupted, endomondo, tmp_path):
    endomondo.write_text(endomondo.read_text().replace("156.0", "157.0", 1))
    check_cohort(read_cohort(endomondo), tmp_path / "out")
    assert len(interrupted) == 9


def test_two_processes_give_the_same(endomondo, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "PART_WORKOUTS", 3)
    for workers in (1, 2):
        check_cohort(read_cohort(endomondo), tmp_path / str(workers), workers=workers)
    for name in OUTPUTS:
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def test_nothing_readable_is_listed_and_fails(hrlab, tmp_path):
    (tmp_path / "=<b>.csv").write_text("no,workout\nhere,1\n")
    assert hrlab("qc", tmp_path / "=<b>.csv", f"out={tmp_path / 'out'}") == 1
    assert (tmp_path / "out" / "qc.csv").read_text().splitlines()[1].startswith("'=<b>.csv,,EXCLUDE,,DI06")
    assert "=&lt;b&gt;.csv" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    "key", ["+rules.HR04.limit=3", "rules.HR04.action=fix", "+reviewer.shift.limit=3", "workers=0"]
)
def test_a_bad_key_gets_one_line(hrlab, endomondo, tmp_path, capsys, key):
    assert hrlab("qc", endomondo, key, f"out={tmp_path / 'out'}") == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert key.split("=")[0].split(".")[-1] in message


def test_nothing_heavy_is_imported():
    code = "import sys, hrlab.commands.qc, hrlab.qc.llm; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert modules & {"torch", "anthropic", "openai", "numpy"} == {"numpy"}
