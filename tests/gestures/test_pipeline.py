import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import timm
import torch
from hydra import compose, initialize_config_module
from omegaconf import OmegaConf

from hrlab import evaluate
from hrlab.config.composing import register_schema
from hrlab.errors import HrlabError
from hrlab.gestures import GestureModel, Schema, Settings, Submission, competition_score, load_model
from hrlab.gestures.networks.member import FoldModel
from hrlab.gestures.preprocessing.batch import Scaler, prepare
from hrlab.gestures.reading import read_sequences
from hrlab.gestures.sources import Recordings

FORMAT_1 = Path(__file__).parent / "model_format_1"
QUICK = ["data.folds=[0]", "model.binary.epochs=1", "model.classifier.epochs=1"]


@pytest.fixture(scope="module")
def summary(run):
    return json.loads((run / "metrics.json").read_text())


@pytest.fixture(scope="module")
def predicted(model, download):
    return model.predict(model.read(download).sequences)


def test_renamed_subjects_are_still_known_as_trained_on(run, model, rows, tmp_path):
    firsts = rows[rows["sequence_id"].isin(rows.groupby("subject")["sequence_id"].first())]
    firsts.assign(subject="x" + firsts["subject"], sequence_id="y" + firsts["sequence_id"]).to_csv(
        tmp_path / "train.csv", index=False
    )
    seen = [f"x{subject}" for subject in model.members[0].trained_on]
    assert evaluate(tmp_path, model_dir=run).trained_on() == seen and 0 < len(seen) < 9


def test_each_branch_contributes(summary):
    """The simulator gives each modality a cue of its own. By chance, macro F1 is 0.11."""
    f1 = {name: row["macro_f1"] for name, row in summary["sensors"].items()}
    assert summary["sensors"]["IMU only"]["binary_f1"] > 0.9 and f1["IMU only"] > 0.18
    for added in ("IMU + thermopiles", "IMU + time of flight"):
        assert f1["IMU only"] + 0.08 < f1[added] < f1["All sensors"] - 0.2
    assert f1["IMU with imputed sensors"] < f1["Test mix"] < f1["All sensors"]
    assert summary["sensors"]["All sensors"]["gain_low"] > 0


def test_the_outputs_agree_and_say_that_they_are_simulated(run, summary, schema):
    held_out = pd.read_csv(run / "held_out.csv")
    assert summary["score"] == pytest.approx(
        competition_score(held_out["truth"], held_out["cascade"], schema.targets)
    )
    assert pd.read_csv(run / "confusion.csv", index_col=0).to_numpy().sum() == len(held_out) == 90
    assert set(summary["methods"]) == {"trees, IMU only", "trees, all sensors", "cascade", "joint"}
    page = (run / "report.html").read_text()
    assert summary["simulated"] and "This data is simulated" in page
    assert "All sensors: better than the IMU alone" in page


def test_the_saved_model_repeats_the_evaluation(run, model, sequences):
    held_out = pd.read_csv(run / "held_out.csv")
    tested = [sequence for sequence in sequences if sequence.id in set(held_out["sequence_id"])]
    for decision in ("cascade", "joint"):
        assert list(model.predict(tested, decision, batch_size=7)["gesture"]) == list(held_out[decision])


def test_the_scaler_is_not_fitted_on_test_subjects(run, model, sequences):
    tested, everyone = set(pd.read_csv(run / "held_out.csv")["subject"]), {s.subject for s in sequences}
    examples = {name: [prepare(s, model.schema) for s in sequences if s.subject == name] for name in everyone}
    matches = []
    for validated in everyone - tested:
        scaler = Scaler(model.schema)
        scaler.fit([example for name in everyone - tested - {validated} for example in examples[name]])
        matches.append(torch.allclose(scaler.extras_mean, model.members[0].scaler.extras_mean))
    assert sum(matches) == 1


def test_sequences_without_any_extra_sensor_are_classified(hrlab, run, download, rows, schema, tmp_path):
    assert hrlab("predict", download, f"model_dir={run / 'model'}", f"out={tmp_path}") == 0
    table = pd.read_csv(tmp_path / "predictions.csv")
    assert list(table) == ["sequence_id", "gesture"]
    truth = rows.groupby("sequence_id")["gesture"].first()[:30]  # every subject does the same trials
    imu_only = slice(1, None, 2)
    is_target = table["gesture"][imu_only].isin(schema.targets).to_numpy()
    assert (is_target == truth[imu_only].isin(schema.targets).to_numpy()).mean() > 0.9
    assert set(table["gesture"]) <= set(truth)


def test_no_train_only_column_reaches_a_model(train, rows, tmp_path):
    plain = rows[rows["sequence_counter"] < 6].groupby("subject").head(60)
    other = plain.assign(sequence_type=plain["gesture"], orientation=1.5, behavior=plain.index, phase=None)
    weights = []
    for name, table in (("plain", plain), ("other", other)):
        table.to_csv(tmp_path / f"{name}.csv", index=False)
        assert train(tmp_path / f"{name}.csv", tmp_path / name, *QUICK) == 0
        weights.append(
            [(tmp_path / name / f).read_bytes() for f in ("model/weights.safetensors", "importance.csv")]
        )
    assert weights[0] == weights[1]


def test_labels_and_ids_do_not_change_a_prediction(model, sequences):
    renamed = [sequence._replace(gesture="Wave hello", subject="other") for sequence in sequences[:9]]
    pd.testing.assert_frame_equal(model.predict(renamed), model.predict(sequences[:9]))


def test_the_server_gets_the_same_answers_from_polars_and_pandas(run, download, predicted):
    submission, expected = Submission(run), list(predicted["gesture"])
    people = pl.read_csv(download / "test_demographics.csv")
    frames = [frame.reverse() for frame in pl.read_csv(download / "test.csv").partition_by("sequence_id")]
    assert [submission.predict(frame, people) for frame in frames] == expected
    assert [submission.predict(frame.to_pandas(), people.to_pandas()) for frame in frames[:4]] == expected[:4]
    assert [submission.predict(frame, None) for frame in frames] != expected  # this subject is left-handed
    for dtype in (pl.Null, pl.String):
        nulls = frames[1].with_columns(pl.lit(None, dtype).alias(name) for name in frames[1].columns[11:])
        assert (
            submission.predict(nulls, people) == submission.predict(nulls.to_pandas(), people) == expected[1]
        )
    unknown_hand = people.with_columns(handedness=None)
    assert submission.predict(frames[0], unknown_hand) == submission.predict(frames[0], None)
    assert submission.n_fallbacks == 0 and submission.predict.__name__ == "predict"


def test_only_the_submission_has_a_fail_safe(run, rows, schema, caplog):
    submission = Submission(run)
    for frame in (rows[:0], rows[:9].drop(columns="acc_x")):
        with pytest.raises(HrlabError):
            submission.model.predict_frame(frame)
        assert submission.predict(frame, None) in set(rows["gesture"]) - set(schema.targets)
    assert submission.n_fallbacks == 2 and "Fallback 2" in caplog.text


def test_an_ensemble_averages_folders_and_takes_imu_only_models(run, model, sequences, tmp_path):
    imu_only = GestureModel([FoldModel(model.schema.imu_only(), Settings(), 18)], model.labels, model.source)
    imu_only.save(tmp_path / "imu")
    load_model(tmp_path / "imu", run).save(tmp_path / "both")
    some = sequences[:5]
    apart = imu_only.predict([s._replace(values=s.values[:, :7]) for s in some]), model.predict(some)
    together = load_model(tmp_path / "both").predict(some)
    assert np.allclose(together["p_target"], (apart[0]["p_target"] + apart[1]["p_target"]) / 2, atol=1e-6)
    replace(imu_only, labels=model.labels[::-1]).save(tmp_path / "other")
    with pytest.raises(HrlabError, match="differ in their gestures"):
        load_model(run, tmp_path / "other")


def test_a_folder_of_format_1_still_opens():
    """Never regenerate this folder. It holds a tiny model of simulated data, and what it predicted."""
    model = load_model(FORMAT_1)
    found = model.predict(model.read(FORMAT_1 / "test.csv.gz").sequences)
    pd.testing.assert_frame_equal(found, pd.read_csv(FORMAT_1 / "expected.csv"), check_dtype=False, atol=1e-3)


def test_using_a_model_imports_no_training_library(tmp_path):
    words = ["predict", FORMAT_1 / "test.csv.gz", f"model_dir={FORMAT_1}", "-o", tmp_path]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hrlab", *words], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "torch" in imported
    assert not imported & {"pytorch_lightning", "wandb", "torchvision", "timm", "sklearn", "matplotlib"}


def test_loading_never_asks_for_pretrained_weights(model, tmp_path, monkeypatch):
    settings = Settings(classifier={"tof_backbone": "test_resnet", "tof_pretrained": True})
    asked, create = [], timm.create_model
    monkeypatch.setattr(
        timm, "create_model", lambda name, pretrained, **kw: asked.append(pretrained) or create(name, **kw)
    )
    member = FoldModel(model.schema, settings, 18, may_download=True)
    GestureModel([member], model.labels, model.source).save(tmp_path / "model")
    load_model(tmp_path / "model")
    assert asked == [True, False]


def test_a_folder_with_a_target_in_it_is_refused(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "model")
    manifest = json.loads((folder / "model.json").read_text())
    manifest["config"]["members"][0]["settings"]["_target_"] = "builtins.print"
    (folder / "model.json").write_text(json.dumps(manifest))
    with pytest.raises(HrlabError, match="damaged"):
        load_model(folder)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("data.n_folds=12", "9 subjects are too few"),
        ("data.folds=[3]", "count from 0"),
        ("data.schema.targets=[Wave]", "set data.schema.targets"),
        ("+model.classifier.width=3", "classifier.width"),
        ("+data.folding=3", "folding"),
        ("model.decision=vote", "'cascade' or 'joint'"),
    ],
)
def test_a_bad_config_gets_one_line(train, download, tmp_path, capsys, override, message):
    assert train(download, tmp_path, override) == 1
    assert message in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "folder", "n_sequences", "n_labels"),
    [("wisdm", "wisdm-watch", 8240, 18), ("bfrb", "bfrb-anticipation", 7281, 7)],
)
def test_the_real_data_sets_are_read(real_data, name, folder, n_sequences, n_labels):
    register_schema("train")
    with initialize_config_module("hrlab.conf", version_base="1.3"):
        data = compose("train", ["experiment=gestures", f"data={name}"]).data
    source, schema = (
        Recordings(**OmegaConf.to_object(data.source)),
        Schema(**OmegaConf.to_object(data.schema)),
    )
    found = read_sequences(real_data / "gestures" / folder, source, schema, labelled=True).sequences
    assert (len(found), len({sequence.gesture for sequence in found})) == (n_sequences, n_labels)
    assert np.isfinite([sequence.values for sequence in found]).mean() > 0.999
