import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hrlab.datamodules.gestures import GestureDataModule
from hrlab.errors import HrlabError
from hrlab.gestures import Schema, simulate, sources
from hrlab.gestures.reading import read_sequences
from hrlab.gestures.simulation import _lose_readings
from hrlab.gestures.sources import Recordings, SequenceTable
from hrlab.workouts.settings import ReadSettings

HEAD = "row_id sequence_type sequence_id sequence_counter subject orientation behavior phase gesture"
SENSORS = "acc_x acc_y acc_z rot_w rot_x rot_y rot_z thm_1 thm_2 thm_3 thm_4 thm_5"


@pytest.fixture
def few(rows):
    return rows[rows["sequence_id"] < "SEQ_000003"].copy()


@pytest.fixture
def read(schema, tmp_path):
    def read(table, labelled=True, name="rows.csv"):
        table.to_csv(tmp_path / name, index=False)
        return read_sequences(
            tmp_path / name,
            SequenceTable(),
            schema,
            labelled,
            ReadSettings(cache_dir=str(tmp_path / "cache")),
        )

    return read


def test_the_simulator_has_the_competitions_schema(download, rows):
    sensors = SENSORS.split() + [f"tof_{s}_v{v}" for s in range(1, 6) for v in range(64)]
    test = pd.read_csv(download / "test.csv")
    assert list(rows) == HEAD.split() + sensors
    assert list(test) == ["row_id", "sequence_id", "sequence_counter", "subject", *sensors]
    assert rows["gesture"].nunique() == 18 and rows["rot_w"].min() >= 0
    assert rows["row_id"][1] == "SEQ_000000_000001"
    assert 0.5 < (rows.filter(like="tof") == -1).to_numpy().mean() < 0.65
    assert test.groupby("sequence_id")["tof_1_v0"].count().eq(0).mean() == pytest.approx(0.5, abs=0.05)


def test_the_simulator_loses_readings_at_the_real_rates(schema):
    values, rng = np.ones((10_000, 1, 332)), np.random.default_rng(0)
    for sequence in values:
        _lose_readings(sequence, schema, rng)
    missing = pd.DataFrame(values[:, 0], columns=schema.columns).isna()
    expected = {
        "acc_x": 0,
        "rot_w": 0.0064,
        "thm_4": 0.011,
        "thm_5": 0.058,
        "tof_1_v0": 0.011,
        "tof_5_v9": 0.052,
    }
    assert missing.mean()[list(expected)].to_dict() == pytest.approx(expected, rel=0.25)
    assert set(missing.filter(like="tof").sum(axis=1)) == {0, 64, 320}


def test_values_and_demographics_are_read(sequences, rows, schema):
    assert len(sequences) == 270
    values = np.vstack([sequence.values for sequence in sequences])
    assert np.allclose(values, rows[schema.columns], equal_nan=True)
    assert {sequence.subject for sequence in sequences if sequence.left_handed} == {"SUBJ_900001"}


def test_shuffled_rows_and_columns_are_put_in_order(read, few, sequences):
    found = read(few.sample(frac=1, random_state=0).iloc[:, ::-1], name="rows.csv.gz")
    for one, other in zip(sorted(found.sequences), sequences[:3], strict=True):
        assert (one.id, one.gesture, one.demographics) == (other.id, other.gesture, None)
        assert np.array_equal(one.values, other.values, equal_nan=True)
    assert not found.simulated


def test_the_download_can_stay_zipped(download, schema, tmp_path):
    for name in ("test.csv", "test_demographics.csv"):
        shutil.copy(download / name, tmp_path)
    archive = shutil.make_archive(tmp_path.with_name("zipped"), "zip", tmp_path)
    found = read_sequences(archive, SequenceTable(), schema).sequences
    assert len(found) == 30 and found[0].demographics["handedness"] == 0


def test_the_cache_is_used_mended_and_never_stale(read, few, tmp_path, monkeypatch):
    read(few)
    with monkeypatch.context() as patch:
        patch.delattr(sources, "read_blocks")
        assert len(read(few).sequences) == 3
    next(tmp_path.rglob("values.f32")).write_bytes(b"torn")
    assert read(few).sequences[0].values[0, 0] == pytest.approx(few["acc_x"][0])
    assert read(few.assign(acc_x=5.0)).sequences[0].values[0, 0] == 5


def test_a_cache_that_cannot_be_written_is_no_obstacle(read, few, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    assert len(read(few).sequences) == 3


def test_bad_sequences_are_listed_and_the_rest_are_kept(read, few):
    few.loc[few["sequence_id"] == "SEQ_000000", ["acc_x", "acc_y", "acc_z"]] = np.nan
    few.loc[few["sequence_id"] == "SEQ_000001", "gesture"] = None
    found = read(few)
    assert found.skipped == [("SEQ_000000", "no acceleration"), ("SEQ_000001", "no label or no subject")]
    assert [sequence.id for sequence in found.sequences] == ["SEQ_000002"]


def test_extra_sensors_may_be_absent_only_for_prediction(read, few):
    imu_only = few.iloc[:, :16]
    assert np.isnan(read(imu_only, labelled=False).sequences[0].values[:, 7:]).all()
    with pytest.raises(HrlabError, match="no column thm_1, thm_2, thm_3 and 322 more"):
        read(imu_only)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda few: few[:0], "no rows"),
        (lambda few: few.assign(acc_y="high"), "'acc_y' holds text such as 'high'"),
        (lambda few: few.drop(columns="gesture"), "no column gesture"),
        (lambda few: pd.DataFrame(), "no column sequence_id"),
    ],
)
def test_a_bad_table_gets_one_line(read, few, damage, message):
    with pytest.raises(HrlabError, match=message):
        read(damage(few))


def test_recordings_are_resampled_joined_and_cut_at_gaps(tmp_path):
    times = np.r_[0:4000:40, 9000:11000:40]
    for subject in ("ann", "broken"):
        (tmp_path / subject).mkdir()
        acc = pd.DataFrame({"t": times, "x": times / 1000, "y": 0, "z": 9.8, "code": (times > 2500) * 1.0})
        acc.to_csv(tmp_path / subject / "acc.csv", index=False)
    pd.DataFrame({"t": times + 7, "x": times + 7}).to_csv(tmp_path / "ann" / "skin.csv", index=False)
    files = {"acc.csv": {}, "skin.csv": {"x": "skin"}}
    source = Recordings(files, "t", "code", time_unit_s=0.001, label_names={"0": "rest", "1": "scratch"})
    found = read_sequences(tmp_path, source, Schema(10, 2, ["scratch"], ["x", "y", "z"], thm=["skin"]), True)
    expected = [("ann-acc-0-0", "rest"), ("ann-acc-0-1", "scratch"), ("ann-acc-1-0", "scratch")]
    assert [(sequence.id, sequence.gesture) for sequence in found.sequences] == expected
    assert np.allclose(found.sequences[1].values[:, [0, 3]], np.outer(2 + np.arange(20) / 10, [1, 1000]))
    assert "0 files named skin.csv" in found.skipped[0][1]


def test_folds_keep_subjects_apart_and_test_everyone_once(download, schema):
    data = GestureDataModule(paths=[download], source=SequenceTable(), schema=replace(schema, max_length_s=1))
    subjects = np.array([sequence.subject for sequence in data.found.sequences])
    assert sorted(np.concatenate([fold.test for fold in data.splits])) == list(range(270))
    for fold in data.splits:
        assert sum(len(set(subjects[part])) for part in fold[1:]) == 9
        assert all(len(set(data.classes[part])) == 18 for part in fold[1:])


@pytest.mark.parametrize("simulated_before", [False, True])
def test_a_simulation_replaces_only_its_own_files(simulated_before, tmp_path):
    for seed in range(2 * simulated_before):
        simulate(tmp_path, n_subjects=1, sequences_each=1, seed=seed)
    (tmp_path / "test_demographics.csv").write_text("real")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(HrlabError, match="may hold real recordings"):
        simulate(tmp_path, n_subjects=1, sequences_each=1)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
