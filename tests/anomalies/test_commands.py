import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from hrlab.outputs import read_csv, write_csv
from hrlab.pipeline.engine import build_engine
from hrlab.pipeline.processing import CleanConfig
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.writing import CLEAN, Outputs, write_outputs
from hrlab.reports.faults import write_report
from hrlab.workouts import read_cohort

ODD_NAME = "=<b>ride.csv"


@pytest.fixture(scope="module")
def folder(simulated_folder, tmp_path_factory):
    """One athlete, whose last file is halved for five minutes, and four files that cannot be checked in full."""
    folder = tmp_path_factory.mktemp("faulty") / "rides"
    shutil.copytree(simulated_folder / "sim-01", folder)
    last = max(folder.iterdir())
    table = pd.read_csv(last)
    table.drop(columns="hr")[:400].to_csv(folder / "no_hr.csv", index=False)
    table[["secs", "hr"]][:700].to_csv(folder / ODD_NAME, index=False)
    table[:900].assign(sport="walking").to_csv(folder / "first_walk.csv", index=False)
    (folder / "broken.fit").write_bytes(b"not a workout")
    table.loc[500:799, "hr"] //= 2
    table.to_csv(last, index=False)
    return folder


@pytest.fixture(scope="module")
def out(hrlab, folder):
    assert hrlab("clean", folder, f"out={folder.parent / 'out'}") == 0
    return folder.parent / "out"


def test_clean_writes_findings_and_repairs(out, folder, simulated_folder):
    original = max((simulated_folder / "sim-01").iterdir())
    findings = read_csv(out / "findings.csv")
    assert list(findings)[:6] == ["file", "channel", "kind", "start_s", "end_s", "confidence"]
    assert findings.iloc[:, :5].to_numpy().tolist() == [[original.name, "hr", "half", 500, 800]]
    cleaned, true = pd.read_csv(out / "cleaned" / f"{findings['workout_id'][0]}.csv"), pd.read_csv(original)
    assert list(cleaned)[:6] == ["secs", "hr", "hr_raw", "hr_expected", "hr_fault", "hr_sd"]
    assert np.array_equal(cleaned["hr_raw"], pd.read_csv(folder / original.name)["hr"])
    assert (cleaned["hr"] - true["hr"]).abs().max() <= 1
    assert cleaned["hr_fault"].dropna().index.tolist() == list(range(500, 800))
    assert np.allclose(cleaned["speed"], true["speed"])


def test_the_report_gives_causes_and_keeps_names_as_text(out):
    page = (out / "report.html").read_text()
    for words in ("broken.fit", "no heart rate", "no effort channel", "no history", "about half the"):
        assert words in page
    assert "=&lt;b&gt;ride.csv" in page and "<b>ride" not in page and "simulated" not in page
    assert "'=<b>ride.csv" in (out / "cleaned.csv").read_text()


def test_the_report_stays_small_for_ten_thousand_workouts(out, tmp_path):
    shutil.copytree(out, tmp_path, dirs_exist_ok=True)
    faulty = read_csv(out / "cleaned.csv").query("n_findings > 0")
    many = faulty.loc[faulty.index.repeat(10_000)].assign(severity=range(10_000))
    write_csv(tmp_path / "cleaned.csv", many.assign(file=[f"ride-{n}.csv" for n in range(10_000)]))
    write_report(tmp_path, simulated=True, max_plots=2)
    page = (tmp_path / "report.html").read_text()
    assert len(page) < 500_000 and page.index("ride-9999.csv") < page.index("ride-9998.csv") < page.index(
        "ride-9990.csv"
    )
    assert "This data is simulated" in page


def test_a_shard_gives_what_the_whole_gives(out, folder, tmp_path):
    workout_id = read_csv(out / "findings.csv")["workout_id"][0]
    write_outputs(
        Pipeline(build_engine(CleanConfig())),
        read_cohort([folder]),
        Outputs(tmp_path, (CLEAN,)),
        only={workout_id},
    )
    assert [path.stem for path in (tmp_path / "cleaned").iterdir()] == [workout_id]
    for name in ("findings.csv", f"cleaned/{workout_id}.csv"):
        assert (tmp_path / name).read_bytes() == (out / name).read_bytes()


def test_benchmark_follows_a_split_file(hrlab, simulated_folder, tmp_path):
    files = sorted(f"sim-02/{path.name}" for path in (simulated_folder / "sim-02").iterdir())
    write_csv(
        tmp_path / "split.csv",
        pd.DataFrame({"file": files, "split": np.repeat(["train", "val", "test"], [3, 5, 4])}),
    )
    keys = f"data.split_file={tmp_path / 'split.csv'}", "faults=[whole_half]", "runs=2", f"out={tmp_path}"
    assert hrlab("benchmark", simulated_folder, *keys) == 0
    f1 = pd.read_csv(tmp_path / "detection.csv").query("headline").set_index("detector")["f1"]
    assert (f1["regime"], f1["cap"], len(f1)) == (1, 0, 3)
    assert pd.read_csv(tmp_path / "untouched.csv")["n_workouts"].tolist() == [4, 4, 4]
    assert (
        pd.read_csv(tmp_path / "repair.csv").query("detector == 'regime' and method == 'own'")["mae"].item()
        < 0.5
    )


@pytest.mark.parametrize(
    ("command", "key", "words"),
    [
        ("clean", "detector.min_confidence=2", "min_confidence"),
        ("clean", "model_dir=nowhere", "holds no model.json"),
        ("benchmark", "faults=[halve]", "unknown fault"),
        ("benchmark", "data.score=tset", "no workout with heart rate is in the split"),
    ],
)
def test_a_mistake_gets_one_line(hrlab, folder, tmp_path, capsys, command, key, words):
    assert hrlab(command, folder, key, f"out={tmp_path}") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_the_package_needs_no_network():
    code = (
        "import sys, hrlab.anomalies; sys.exit('torch' in sys.modules or 'hrlab.prediction' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
