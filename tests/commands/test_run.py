import re
import runpy
import shutil
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest

AGREEMENT = Path(__file__).parents[2] / "experiments/qc_agreement.py"
CONTRACT = {
    "workouts.csv": "file athlete sport start elapsed_s n_records n_valid_hr mean_hr mean_power warnings error",
    "qc.csv": "file workout_id decision workout_type rules reason offset_bpm offset_start_s",
    "per_workout.csv": "file athlete split mae spearman",
    "findings.csv": "file channel kind start_s end_s confidence",
    "cleaned/*.csv": "secs hr hr_raw hr_expected hr_fault cadence",
    "intervals.csv": "file interval_order start_s duration_s hr_peak hrr60 hrr120 tau_seconds quality_status "
    "quality_flags auto_reject_reason",
}


def test_the_demo_finds_its_faults_and_gives_one_answer(hrlab, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    small = "simulation.n_athletes=2", "simulation.n_workouts=12", "trainer.max_epochs=2", "max_plots=3"
    assert hrlab("run", *small, "simulation.faulty_share=0.5", "keep_review=true", "out=out") == 0
    assert "hrlab serve " in capsys.readouterr().out.splitlines()[-1]
    out = tmp_path / "out"
    assert [item.name for item in tmp_path.iterdir()] == ["out"]
    for pattern, columns in CONTRACT.items():
        assert set(columns.split()) <= set(pd.read_csv(next(out.glob(pattern))))
    for page in ("report.html", "faults.html", "qc.html", "hrr.html"):
        assert "This data is simulated" in (out / page).read_text()
    assert (out / "model/thresholds.json").exists() and len(list(out.glob("cleaned/*.csv"))) == 24
    injected, found = (set(pd.read_csv(out / name)["file"]) for name in ("injected.csv", "findings.csv"))
    assert len(injected & found) >= 0.75 * len(injected) > 0 and len(found - injected) <= 1

    counts = runpy.run_path(str(AGREEMENT))["agreement"](out, out, out)
    assert (counts["all"] > 0).all() and not counts["disagreeing"].any(), counts
    front = (out / "report.html").read_text()
    assert all((out / link).exists() for link in re.findall('href="(.*?)"', front))
    assert "<b>24</b>workouts read" in front


@pytest.fixture
def folder(simulated_folder, tmp_path):
    """Two athletes with six workouts each. In the last, heart rate is halved for 200 s."""
    for athlete in ("sim-01", "sim-02"):
        (tmp_path / "in" / athlete).mkdir(parents=True)
        for file in sorted((simulated_folder / athlete).iterdir())[:6]:
            last = Path(shutil.copy(file, tmp_path / "in" / athlete))
    table = pd.read_csv(last)
    table.loc[600:799, "hr"] //= 2
    table.to_csv(last, index=False)
    return tmp_path / "in"


@pytest.mark.usefixtures("undrawn")
def test_training_never_sees_a_faulty_second_or_an_excluded_workout(hrlab, folder, tmp_path):
    first, *_, last = sorted(folder.rglob("*.csv"))
    pd.read_csv(first).assign(hr=1).to_csv(first, index=False)
    table = pd.read_csv(trained_on := sorted(last.parent.iterdir())[3])
    table.loc[500:799, "hr"] //= 2
    table.to_csv(trained_on, index=False)
    keys = "model=ridge", "db=null", "max_plots=0"
    assert hrlab("run", folder, *keys, f"out={tmp_path / 'run'}") == 0
    assert hrlab("train", folder, keys[0], f"out={tmp_path / 'plain'}") == 0
    (reason,) = pd.read_csv(tmp_path / "run/left_out.csv")["reason"]
    assert reason.startswith("quality control")
    masked, plain = (pd.read_csv(tmp_path / name / "per_workout.csv") for name in ("run", "plain"))
    assert masked["labels"].equals(plain["labels"])
    assert masked["file"].iloc[-1] == f"sim-02/{last.name}"
    assert masked["mae"].iloc[-1] < plain["mae"].iloc[-1] - 2


@pytest.mark.usefixtures("undrawn")
def test_a_rerun_redoes_only_the_athletes_that_changed(hrlab, folder, simulated_folder, tmp_path, capsys):
    out = tmp_path / "out"

    def rewritten(*keys):
        """The athletes whose files a run writes again, and whether it trains."""
        patterns = "cleaned/*", "qc_tensors/*", "recovery_traces/*", "model/weights*"
        before = {file: file.stat().st_mtime_ns for pattern in patterns for file in out.glob(pattern)}
        assert hrlab("run", folder, *common, *keys) == 0
        files = (file for pattern in patterns for file in out.glob(pattern))
        return {file.name[:6] for file in files if file.stat().st_mtime_ns != before.get(file)}

    common = "model=ridge", "db=null", "max_plots=0", "min_training_workouts=5", f"out={out}"
    assert rewritten() == {"sim-01", "sim-02", "weight"}
    shutil.copy(sorted((simulated_folder / "sim-02").iterdir())[6], folder / "sim-02")
    assert rewritten() == {"sim-02"}
    assert "8% of the workouts have changed" in capsys.readouterr().out
    assert len(pd.read_csv(out / "qc.csv")) == len(pd.read_csv(out / "recovery_sessions.csv")) == 13
    assert "weight" in rewritten("retrain_share=0")


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    "columns", [["secs", "hr", "power", "cadence"], ["secs", "hr"]], ids=["effort", "hr-alone"]
)
def test_one_ride_beside_a_broken_file_goes_to_the_pretrained_model(
    columns, hrlab, simulated_folder, tmp_path, capsys
):
    ride = next(
        table for table in map(pd.read_csv, sorted(simulated_folder.rglob("*.csv"))) if "power" in table
    )
    (tmp_path / "in").mkdir()
    ride[columns].to_csv(tmp_path / "in/ride.csv", index=False)
    (tmp_path / "in/<b>.fit").write_bytes(b"\x0e\x10broken")
    assert hrlab("run", tmp_path / "in", "db=null", "trainer.max_epochs=1", f"out={tmp_path / 'out'}") == 0
    assert "Using the pretrained models" in capsys.readouterr().out
    report = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;.fit" in report and "This data is simulated" not in report
    cleaned = pd.read_csv(tmp_path / "out/cleaned/ride.csv")
    assert cleaned["hr"].equals(cleaned["hr_raw"])


def test_recoveries_can_be_a_models_input_or_target(hrlab, simulated_folder, tmp_path):
    common = simulated_folder, "transforms=recovery", "model=ridge"
    assert hrlab("train", *common, "model.target=recovery", f"out={tmp_path / 'target'}") == 0
    assert hrlab("predict", *common[:2], f"model_dir={tmp_path / 'target'}", f"out={tmp_path / 'p'}") == 0
    predicted = pd.concat(map(pd.read_csv, tmp_path.glob("p/predictions/*.csv")))
    assert predicted["recovery"].corr(predicted["recovery_expected"]) > 0.3
    assert hrlab("train", *common, "model.channels=[power,speed,recovery]", f"out={tmp_path / 'input'}") == 0
    assert hrlab("predict", *common[:2], f"model_dir={tmp_path / 'input'}", f"out={tmp_path / 'q'}") == 0
    assert pd.read_csv(tmp_path / "q/predicted.csv")["channels"].str.endswith("recovery").all()


@pytest.fixture(scope="module")
def untidy_folder(simulated_folder, tmp_path_factory):
    """With a fault, a workout without heart rate, and a broken file."""
    folder = shutil.copytree(simulated_folder, tmp_path_factory.mktemp("untidy") / "data")
    first, *_, last = sorted(folder.rglob("*.csv"))
    pd.read_csv(first).drop(columns="hr").to_csv(first, index=False)
    table = pd.read_csv(last)
    table.loc[600:700, "hr"] //= 2
    table.to_csv(last, index=False)
    (folder / "sim-02/broken.fit").write_bytes(b"\x0e\x10broken")
    return folder


@pytest.mark.parametrize(
    ("command", "options"), [("qc", []), ("clean", ["max_plots=2"]), ("hrr", ["db=null"])]
)
def test_merged_shards_equal_one_run(command, options, hrlab, untidy_folder, tmp_path, capsys):
    whole, shards, merged = tmp_path / "whole", tmp_path / "shards", tmp_path / "merged"
    assert hrlab(command, untidy_folder, *options, f"out={whole}") == 0
    with patch("matplotlib.figure.Figure.draw"):  # the shards' own reports are not compared
        sharding = "-m", "shard.count=5", "shard.index=range(5)", f"out={shards}"
        assert hrlab(command, untidy_folder, *options, *sharding) == 0
    assert hrlab("merge", shards, f"out={merged}") == 0
    compared = [
        file.relative_to(whole) for file in whole.rglob("*") if file.suffix in (".csv", ".jsonl", ".html")
    ]
    assert len(compared) >= 5
    for name in compared:
        assert (merged / name).read_bytes() == (whole / name).read_bytes(), name

    shutil.rmtree(shards / "3")
    assert hrlab("merge", shards, f"out={tmp_path / 'partial'}") == 1
    assert "missing or unfinished: 3" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["clean", "qc", "hrr", "fitness", "run"])
@pytest.mark.usefixtures("undrawn")
def test_a_command_mentions_what_the_reader_warned_of(hrlab, command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for level in (120, 140):
        rows = "".join(f"{i},{level + i % 9},2.996\n" for i in range(400))
        Path(f"in/running_{level}.csv").write_text("secs,hr,speed (m/s)\n" + rows)
    assert hrlab(command, "in", "out=out") == 0
    (line,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("Warning for"))
    assert "running_120.csv: speed only repeats the workout's average" in line and "1 more" in line


@pytest.mark.usefixtures("undrawn")
def test_the_reports_are_the_same_when_a_worker_draws_them(hrlab, folder, tmp_path):
    for workers in (1, 2):
        keys = "db=null", "trainer.max_epochs=1", f"workers={workers}", f"out={tmp_path / str(workers)}"
        assert hrlab("run", folder, *keys) == 0
    for page in ("faults.html", "qc.html", "hrr.html", "fitness.html"):
        assert (tmp_path / "1" / page).read_text() == (tmp_path / "2" / page).read_text()
