import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from hrlab import recoveries
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.writing import HRR, Outputs, write_outputs
from hrlab.recovery import RecoverySettings
from hrlab.recovery import session as recovery
from hrlab.reports import recovery as report
from hrlab.workouts import read_cohort
from tests.recovery.traces import bout, in_memory, workout, write

FIRST = "ann/2024_05_01_07_00_00.csv"


def step(cohort, settings, out):
    """The recoveries of `cohort` and their report, without a search for faults."""
    written = write_outputs(Pipeline(None, recovery=settings), cohort, Outputs(out, (HRR,)))
    report.write_report(out)
    return written.recoveries


@pytest.fixture
def rides():
    write(Path("rides", FIRST), bout(170), bout(160))
    write(Path("rides/ann/2024_05_03_07_00_00.csv"), bout(165))
    write(Path("rides/<b>bob/flat.csv"), np.full(300, 100.0))
    Path("rides/ann/broken.csv").write_text("no,workout\n")
    return "rides"


def test_hrr_writes_its_contract(hrlab, rides):
    assert hrlab("hrr", rides, "find_faults=false", "out=out") == 0
    table = pd.read_csv("out/intervals.csv")
    contract = "file interval_order start_s duration_s hr_peak hrr60 hrr120 tau_seconds quality_status"
    assert list(table)[:11] == [*contract.split(), "quality_flags", "auto_reject_reason"]
    assert table[["interval_order", "start_s", "hrr60"]].to_numpy().tolist() == [
        [1, 150, 59],
        [2, 550, 52],
        [1, 150, 55],
    ]
    assert pd.read_csv("out/recovery_skipped.csv")["file"].tolist() == ["ann/broken.csv"]
    page = Path("out/report.html").read_text()
    assert "&lt;b&gt;bob" in page and "<b>bob" not in page
    assert page.count('class="thick recovery"') == 6 and page.count('class="plots"') == 1


def test_a_halved_reading_is_no_recovery(hrlab):
    halved = bout(170)
    halved[170:300] /= 2
    write(Path("ride.csv"), bout(160), halved)
    assert hrlab("hrr", "ride.csv", "db=null", "out=out") == 0
    sound, spoiled, *_ = pd.read_csv("out/intervals.csv").fillna({"quality_flags": ""}).itertuples()
    assert (sound.hrr60_valid, sound.quality_flags) == (True, "")
    assert (spoiled.hrr60 > 90, spoiled.hrr60_valid, "SENSOR_FAULT" in spoiled.quality_flags) == (
        True,
        False,
        True,
    )


def test_a_stopped_run_resumes_with_the_same_result(rides, monkeypatch):
    cohort, write_trace, written = read_cohort(rides), recovery.write_trace, []
    whole = step(cohort, RecoverySettings(), Path("whole"))

    def stop_once_at_bob(out, workout):
        written.append(workout.athlete)
        if written == ["ann", "ann", "<b>bob"]:
            raise KeyboardInterrupt
        write_trace(out, workout)

    monkeypatch.setattr(recovery, "write_trace", stop_once_at_bob)
    with pytest.raises(KeyboardInterrupt):
        step(cohort, RecoverySettings(), Path("out"))
    resumed = step(cohort, RecoverySettings(), Path("out"))
    assert written[3:] == ["<b>bob"]
    assert resumed.table("intervals.csv").equals(whole.table("intervals.csv"))
    assert Path("out/report.html").read_bytes() == Path("whole/report.html").read_bytes()


@pytest.mark.parametrize(("name", "count"), [("watch-hr-on-change.fit", 4), ("watch-hr-every-5s.fit", 4)])
def test_heart_rate_that_is_not_in_every_record_has_its_recoveries(hrlab, real_data, name, count):
    assert hrlab("hrr", real_data.parent / "cases" / name, "db=null", "out=out") == 0
    assert pd.read_csv("out/intervals.csv")["hrr60_valid"].sum() == count


@pytest.mark.usefixtures("undrawn")
def test_decisions_need_no_setup_and_outlast_a_moved_folder(hrlab, rides, capsys):
    assert hrlab("hrr", rides) == 0
    assert (
        hrlab("review", "reject", "session=2024_05_01_07_00_00", "interval=2", "reason=<i>loose, I think")
        == 0
    )
    assert hrlab("review", "shift", f"session=rides/{FIRST}", "interval=1", "shift_s=5") == 0
    Path("rides/ann").rename("rides/anna")
    Path("rides").rename("moved")
    assert hrlab("hrr", "moved", "out=out") == 0
    table = pd.read_csv("out/intervals.csv")
    assert table["start_s"].tolist() == [155, 550, 150]
    assert table["auto_reject_reason"][1] == "human_override: <i>loose, I think"
    assert "<i>" not in Path("out/report.html").read_text()

    assert hrlab("hrr", "moved", "out=none", "recovery.peaks.prominence_bpm=200") == 0
    assert "2 manual decisions match no recovery" in capsys.readouterr().out
    assert "override-1" in Path("none/report.html").read_text()
    assert hrlab("review") == 0
    assert "Unmatched: 2" in capsys.readouterr().out


def test_debug_prints_the_config_in_force_and_each_peak(hrlab, rides, capsys):
    arguments = f"session={FIRST}", "debug_range_min=2-3,9-10", "recovery.gates.clipped_tau_s=20", "db=null"
    assert hrlab("hrr", rides, "find_faults=false", *arguments) == 0
    text = capsys.readouterr().out
    assert "clipped_tau_s: 20.0" in text and text.count("rejected (tau_clipped)") == 2
    assert not Path("hrlab.sqlite").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("hrr", "no PATH given"),
        ("hrr rides debug_range_min=soon", "give minutes"),
        ("hrr rides session=other", "no session 'other'"),
        ("hrr rides source=x.db", "not both"),
        ("hrr rides recovery.trace.smoothing_s=0", "smoothing_s=0 is out of range"),
        ("hrr rides recovery.gates.nonsense=1", "nonsense"),
        ("hrr rides db=rides", "is a folder, but not the output folder"),
        ("review", "run `hrlab hrr` first"),
        ("review approve", "choose one of pending"),
        ("review pass session=a interval=1", "pass needs reason="),
        ("review mark session=a interval=1", "mark does not use interval="),
    ],
)
def test_a_mistake_gets_one_line(hrlab, rides, capsys, words, message):
    assert hrlab(*words.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_merged_shards_equal_one_run(rides, monkeypatch):
    monkeypatch.setattr(report, "SESSIONS_A_PAGE", 2)
    cohort, merged = read_cohort(rides), Path("merged")
    step(cohort, RecoverySettings(), Path("whole"))
    shards = {"intervals.csv": [], "recovery_sessions.csv": []}
    for entry in cohort.entries:
        step(cohort.select([entry]), RecoverySettings(), Path("shard"))
        shutil.copytree("shard", merged, dirs_exist_ok=True)
        for name, parts in shards.items():
            header, *rows = Path("shard", name).read_text().splitlines(keepends=True)
            parts += rows if parts else [header, *rows]
    for name, parts in shards.items():
        (merged / name).write_text("".join(parts))
    report.write_report(merged)
    for name in [*shards, "report.html", "recovery_pages/1.html", "recovery_pages/2.html"]:
        assert (merged / name).read_text() == Path("whole", name).read_text()


def test_trends_keep_passive_and_active_recoveries_apart():
    def ride(name, peak, after):
        return workout(bout(peak), name=name, power=np.where(np.arange(400) < 150, 250.0, after))

    step(in_memory(ride("a", 170, 0), ride("b", 130, 120)), RecoverySettings(), Path("out"))
    page = Path("out/report.html").read_text()
    assert (
        "<td>stopped</td><td>1</td><td>58.9</td>" in page and "<td>eased</td><td>1</td><td>29.5</td>" in page
    )


def test_a_cohort_without_heart_rate_still_gets_a_report():
    step(in_memory(workout(np.zeros(100))), RecoverySettings(), Path("out"))
    assert "no heart rate" in Path("out/report.html").read_text()


def assert_nowhere(secret, printed):
    assert secret not in printed
    for path in Path().rglob("*"):
        assert path.is_dir() or secret.encode() not in path.read_bytes(), path


@pytest.mark.usefixtures("undrawn")
def test_a_password_reaches_no_file_or_message(hrlab, rides, postgres, capfd, monkeypatch):
    url = sa.make_url(postgres)
    in_query = f"postgresql://coach@127.0.0.1:{url.port}/{url.database}?password={url.password}"
    assert hrlab("hrr", rides, f"db={postgres}", "debug_range_min=0-5", "hydra.verbose=true") == 0
    assert hrlab("review", f"db={in_query}") == 0
    assert hrlab("hrr", rides, f"db={postgres}", "--cfg", "job") == 0
    assert hrlab("hrr", f"source={postgres}") == 1
    assert hrlab("hrr", postgres) == 1
    for wrong in (
        f"{postgres}_absent",
        postgres.replace("coach:", "coach:x"),
        postgres.replace("coach:", "coach:x@"),
    ):
        assert hrlab("hrr", rides, f"db={wrong}") == 1
    monkeypatch.setenv("HRLAB_DB", postgres)
    assert hrlab("review", "mark", f"session={FIRST}") == 0
    printed = "".join(capfd.readouterr())
    assert "coach:***@127.0.0.1" in printed and "password authentication failed" in printed
    assert_nowhere(url.password, printed)


def test_a_password_reaches_no_file_of_a_sweep(rides, postgres):
    words = ["hrr", rides, f"db={postgres}", "recovery.peaks.prominence_bpm=10,200", "out=sweep", "-m"]
    done = subprocess.run([sys.executable, "-m", "hrlab", *words], capture_output=True, text=True, check=True)
    assert [len(pd.read_csv(f"sweep/{job}/intervals.csv")) for job in (0, 1)] == [3, 0]
    assert "db=" in Path("sweep/multirun.yaml").read_text()
    assert_nowhere(sa.make_url(postgres).password, done.stdout + done.stderr)


@pytest.mark.parametrize("noise", [0, 1])
def test_an_unrecorded_effort_is_no_sensor_fault(noise):
    ride = workout(bout(125), bout(170), bout(180), noise=noise)
    found = recoveries(pd.DataFrame({"secs": range(len(ride)), "hr": ride.hr}), db=None).to_frame()
    assert found["hrr60_valid"].sum() == 3 and found["fault_s"].isna().all()
