import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hrlab.errors import HrlabError
from hrlab.workouts import ReadSettings, cache, read_cohort, reading
from hrlab.workouts.cohort import workout_frame
from hrlab.workouts.readers import registry
from hrlab.workouts.readers.assemble import assemble

CSV = "secs,hr,km\n0,120,0.0001\n1,122,0.0082\n"


@pytest.fixture
def settings(tmp_path):
    return ReadSettings(cache_dir=str(tmp_path / "cache"))


@pytest.fixture
def parsed(monkeypatch):
    """The names of the files that were parsed."""
    names, parse = [], registry.parse

    def counting(document, frame):
        names.append(document.source.name)
        return parse(document, frame)

    monkeypatch.setattr(registry, "parse", counting)
    return names


def heart_rates(cohort):
    return [cohort.records(entry).channels["hr"].tolist() for entry in cohort.entries]


def test_the_key_is_content_version_and_settings(put, settings, parsed, monkeypatch):
    path = put("a.csv", CSV)
    read_cohort(path, settings)
    assert read_cohort(put("run.csv", CSV), settings).entries[0].sport == "running"
    assert parsed == ["a.csv"]
    before = path.stat()
    os.utime(put("a.csv", CSV.replace("122", "133")), ns=(before.st_atime_ns, before.st_mtime_ns))
    assert heart_rates(read_cohort(path, settings)) == [[120, 133]]
    settings.units = {"time": "min"}
    assert read_cohort(path, settings).entries[0].elapsed_s == 60
    monkeypatch.setattr(cache, "READER_VERSION", cache.READER_VERSION + 1)
    read_cohort(path, settings)
    assert len(parsed) == 4


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-9],
        lambda data: data[:70] + b"\xff" + data[71:],
        lambda data: data[::-1],
        lambda data: data.replace(b"121.0", b"999.0"),
    ],
)
def test_a_damaged_pack_is_rebuilt(put, settings, tmp_path, parsed, damage):
    path = put("a.csv", CSV)
    read_cohort(path, settings)
    (pack,) = tmp_path.rglob("*.pack")
    pack.write_bytes(damage(pack.read_bytes()))
    left_by_a_kill = pack.with_name(".0123.tmp")
    left_by_a_kill.write_bytes(b"half")
    cohort = read_cohort(path, settings)
    assert (heart_rates(cohort), cohort.entries[0].mean_hr, len(parsed)) == ([[120, 122]], 121, 2)
    assert not left_by_a_kill.exists()


def test_a_channel_that_hrlab_does_not_know_is_kept(put, settings, monkeypatch):
    channels = {"skin temp": np.array([31.5, 1e15, 32.1]), "hr": np.array([120.0, 121, 122])}
    monkeypatch.setattr(registry, "read", lambda document: [assemble(np.arange(3.0), channels)])
    (workout,) = read_cohort(put("a.csv", CSV), settings)
    assert list(workout.channels) == ["skin temp", "hr"]
    np.testing.assert_array_equal(workout.records.channels["skin temp"], [31.5, np.nan, 32.1])
    assert list(workout_frame(workout)) == ["secs", "sport", "hr", "skin temp"]


def test_the_cache_may_be_deleted_during_a_run(put, settings):
    cohort = read_cohort(put("a.csv", CSV), settings)
    shutil.rmtree(settings.cache_dir)
    assert heart_rates(cohort) == [[120, 122]]
    shutil.rmtree(settings.cache_dir)
    put("a.csv", CSV.replace("122", "133"))
    with pytest.raises(HrlabError, match="changed during the run"):
        heart_rates(cohort)


def test_an_unwritable_cache_does_not_stop_a_run(put, caplog):
    path = put("a.csv", CSV)
    assert heart_rates(read_cohort(path, ReadSettings(cache_dir=str(path / "cache")))) == [[120, 122]]
    assert "cannot be written" in caplog.text


def test_jobs_that_share_a_cache_parse_each_file_once(put, settings, parsed):
    paths = [put(f"{i}.csv", CSV.replace("122", str(130 + i))) for i in range(8)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: heart_rates(read_cohort(paths, settings)), range(4)))
    assert results == [[[120, 130 + i] for i in range(8)]] * 4
    assert len(parsed) == 8


def test_worker_processes_give_the_same_cohort(simulated_folder, settings, parsed, monkeypatch):
    monkeypatch.setattr(reading, "MIN_BYTES_A_WORKER", 1)
    settings.workers = 2
    parallel = read_cohort(simulated_folder, settings)
    assert parsed == []
    assert parallel.table().equals(read_cohort(simulated_folder, ReadSettings(workers=1)).table())


def test_a_failure_does_not_outlive_an_upgrade(put, settings, parsed, monkeypatch):
    path = put("a.csv", "secs,hr\n")
    read_cohort(path, settings), read_cohort(path, settings)
    assert len(parsed) == 1
    upgraded = [version + ".post1" for version in cache._versions()]
    monkeypatch.setattr(cache, "_versions", lambda: upgraded)
    read_cohort(path, settings)
    assert len(parsed) == 2


def test_a_failure_that_no_reader_expects_is_tried_again(put, settings, monkeypatch):
    path = put("a.csv", CSV)
    with monkeypatch.context() as broken:
        broken.setattr(registry, "read", lambda document: {}["time_in_zone"])
        assert "KeyError" in read_cohort(path, settings).failures[0].error
    assert heart_rates(read_cohort(path, settings)) == [[120, 122]]


def test_the_cache_drops_what_was_used_longest_ago(put, settings, tmp_path):
    paths = [put(f"{i}.csv", CSV.replace("122", str(130 + i))) for i in range(4)]
    packs = [entry.cached.path for entry in read_cohort(paths[:3], settings).entries]
    for age, pack in enumerate(packs):
        os.utime(pack, (1000 + age, 1000 + age))
    settings.max_cache_mb = 3.5 * packs[0].stat().st_size / 2**20
    read_cohort(paths[0], settings), read_cohort(paths[3], settings)
    assert [pack.exists() for pack in packs] == [True, False, True]
    settings.max_cache_mb = 1e-6
    assert len(heart_rates(read_cohort(paths[:2], settings))) == len(list(tmp_path.rglob("*.pack"))) == 2


@pytest.mark.parametrize("changed", ["code", "Python"])
def test_other_reading_code_never_reuses_a_pack(put, settings, parsed, monkeypatch, changed):
    path = put("a.csv", CSV)
    read_cohort(path, settings)
    monkeypatch.setattr(cache, "_versions", cache._versions.__wrapped__)
    read_cohort(path, settings)
    assert len(parsed) == 1
    if changed == "code":
        monkeypatch.setattr("hrlab.outputs.resume.code_stamp", lambda part: "other")
    else:
        monkeypatch.setattr(cache.sys, "version", "3.11.2")
    read_cohort(path, settings)
    assert len(parsed) == 2
