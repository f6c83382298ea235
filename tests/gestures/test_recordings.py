"""Continuous recordings as people save them."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hydra import compose, initialize_config_module
from omegaconf import OmegaConf

from hrlab.config.composing import register_schema
from hrlab.errors import HrlabError
from hrlab.gestures import Schema
from hrlab.gestures.reading import read_sequences
from hrlab.gestures.sources import Recordings

SCHEMA = Schema(10, 2, acceleration=["x", "y", "z"])
TIMES_S = np.arange(41) / 10
TABLE = pd.DataFrame({"t": TIMES_S, "x": -TIMES_S, "y": 0.25, "z": 9.75, "label": "None"})


def save(folder, name, text=None):
    (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text or TABLE.to_csv(index=False), encoding="utf-8")


def read(folder, schema=SCHEMA, files=None, **keys):
    source = Recordings(files or {"*.csv": {}}, "t", **{"label": "label"} | keys)
    return read_sequences(folder, source, schema, labelled=True).sequences


def test_folders_of_trials_are_not_taken_for_people(tmp_path):
    for name in ("ann/1", "ann/2", "bo/1"):
        save(tmp_path, f"{name}/wrist.csv")
    for pattern in (None, "{subject}/*.csv"):
        with pytest.raises(HrlabError, match="subject is ambiguous"):
            read(tmp_path, path_pattern=pattern)
    found = read(tmp_path, path_pattern="{subject}/*/*")
    assert [each.subject for each in found] == ["ann"] * 4 + ["bo"] * 2
    assert len({each.id for each in found}) == 6 and found[1].previous_id == found[0].id


def test_the_name_gives_the_person_the_label_and_the_other_sensors_file(tmp_path):
    names = ("ann-rest", "ann-wave", "bo-wave")
    for number, name in enumerate(names):
        save(tmp_path, f"{name}_acc.csv", TABLE.drop(columns="label").to_csv(index=False))
        save(tmp_path, f"{name}_skin.csv", TABLE[["t"]].assign(x=number).to_csv(index=False))
    schema = Schema(10, 2, acceleration=["x", "y", "z"], extras={"skin": {"columns": ["skin"]}})
    files = {"*_acc.csv": {}, "*_skin.csv": {"x": "skin"}}
    found = read(tmp_path, schema, files, label=None, path_pattern="{subject}-{label}_*")[::2]
    assert tuple(f"{each.subject}-{each.gesture}" for each in found) == names
    assert [each.values[0, 3] for each in found] == [0, 1, 2]


def dated(form):
    moments = pd.Timestamp("2024-04-16 23:59:58") + pd.to_timedelta(TIMES_S, "s")
    return TABLE.assign(t=moments.strftime(form)).to_csv(index=False)


@pytest.mark.parametrize(
    "text",
    [
        TABLE.to_csv(index=False).replace("-", "\N{MINUS SIGN}"),
        TABLE.to_csv(index=False, sep=";", decimal=","),
        "\ufeff" + TABLE.to_csv(index=False, sep="\t", lineterminator="\r\n"),
        TABLE.assign(label=["None "] * 20 + ["None"] * 21).to_csv(index=False),
        TABLE.rename(columns={"t": "T (s)", "x": "X"}).to_csv(index=False),
        dated("%Y-%m-%d %H:%M:%S.%f"),
        dated("%H:%M:%S.%f"),
    ],
    ids=["minus", "semicolons", "tabs", "spaced label", "header", "dates", "clock times"],
)
def test_a_table_reads_like_a_clean_one(tmp_path, text):
    save(tmp_path, "ann/wrist.csv", text)
    found = read(tmp_path)
    assert [each.gesture for each in found] == ["None", "None"]
    assert np.allclose(np.vstack([each.values for each in found]), TABLE[["x", "y", "z"]][:40], atol=1e-4)


def test_readings_that_are_not_understood_are_not_interpolated_away(tmp_path):
    save(
        tmp_path,
        "ann/wrist.csv",
        TABLE.assign(x=[f"({t})" if t < 2 else t for t in TIMES_S]).to_csv(index=False),
    )
    with pytest.raises(HrlabError, match="'x' holds text"):
        read(tmp_path)


def test_wisdm_is_read_as_it_is_downloaded(tmp_path):
    """The gyroscope has another clock, and the phone's files lie beside the watch's."""
    for device, sensor, start_ns in (
        ("watch", "accel", 90426708196641),
        ("watch", "gyro", 1205812000000000),
        ("phone", "accel", 0),
    ):
        lines = (
            f"1600,{code},{start_ns + offset_s * 10**9 + i * 50_000_000},{i / 20},-0.59,{z};\n"
            for code, offset_s, z in (("A", 500, 1.5), ("G", 0, 2.5))
            for i in range(250)
        )
        save(tmp_path, f"in/raw/{device}/{sensor}/data_1600_{sensor}_{device}.txt", "".join(lines))
    (tmp_path / "outer").mkdir()
    shutil.make_archive(tmp_path / "outer/wisdm-dataset", "zip", tmp_path / "in")
    download = shutil.make_archive(tmp_path / "download", "zip", tmp_path / "outer")
    register_schema("train")
    with initialize_config_module("hrlab.conf", version_base="1.3"):
        data = OmegaConf.to_object(compose("train", ["experiment=wisdm"]).data)
    for path in (tmp_path / "in", download):
        found = read_sequences(path, Recordings(**data["source"]), Schema(**data["schema"]), True).sequences
        assert [(s.subject, s.gesture) for s in found] == [("1600", "walking")] * 2 + [("1600", "teeth")] * 2
        expected = np.column_stack(np.broadcast_arrays(6 + np.arange(120) / 20, -0.59, 2.5))
        assert np.allclose(found[3].values, np.tile(expected, 2), atol=1e-4)
