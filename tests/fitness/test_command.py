import shutil

import pandas as pd
import pytest

from hrlab.workouts.simulate import simulate, write_workouts


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("team")
    write_workouts(folder, simulate(2, 5, duration_s=(900, 1200), run_share=0))
    (folder / "sim-01/broken.fit").write_bytes(b"\1" * 99)
    (folder / "athletes.csv").write_text("athlete,resting_hr,max_hr\nsim-01,45,201\n")
    return folder


def test_fitness_is_the_same_from_memory_and_from_a_cleaned_folder(hrlab, folder, tmp_path):
    table = f"athletes={folder / 'athletes.csv'}"
    assert hrlab("fitness", folder, table, f"out={tmp_path / 'a'}") == 0
    direct = pd.read_csv(tmp_path / "a/fitness.csv")
    assert direct["file"][direct["error"].notna()].tolist() == ["sim-01/broken.fit"]
    assert direct.groupby("athlete")["resting_hr"].first().tolist() == [45, 55]
    assert direct["hr_trend"].count() == 10
    assert 'href="fitness/sim-02.html"' in (tmp_path / "a/report.html").read_text()

    assert hrlab("clean", folder, table, "max_plots=0", f"out={tmp_path / 'c'}") == 0
    again = "fitness", folder, table, f"cleaned_dir={tmp_path / 'c'}", f"out={tmp_path / 'b'}"
    assert hrlab(*again) == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "b/fitness.csv"), direct, atol=0.05)

    page = tmp_path / "b/fitness/sim-01.html"
    written = page.stat().st_mtime_ns
    assert hrlab(*again) == 0
    assert page.stat().st_mtime_ns == written
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "b/fitness.csv"), direct, atol=0.05)


def test_a_lone_athletes_page_is_the_report(hrlab, folder, tmp_path, capsys):
    (tmp_path / "me").mkdir()
    shutil.copy(next(folder.glob("sim-02/*")), tmp_path / "me")
    assert hrlab("fitness", tmp_path / "me", f"out={tmp_path / 'a'}") == 0
    assert "Fitness of me" in (tmp_path / "a/report.html").read_text()
    assert hrlab("fitness", tmp_path / "me", f"cleaned_dir={tmp_path}", f"out={tmp_path / 'b'}") == 1
    assert "has no cleaned.csv" in capsys.readouterr().err
