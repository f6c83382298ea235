"""An input acts or is refused, in training and in every later use of the model."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hrlab as api
from hrlab import HrlabError
from hrlab.outputs import read_csv

pytestmark = pytest.mark.usefixtures("study", "undrawn")
ONE = "rides/sim-01"
BRIEF = {"trainer": {"max_epochs": 1}}


def predicted(source, model_dir, **keys):
    return api.predict(source, model_dir=model_dir, **keys).to_frame()["hr_expected"]


def test_inspect_lists_the_columns_that_it_did_not_use(hrlab, capsys):
    assert hrlab("inspect", ONE) == 0
    assert "Columns not used: Humidity (%), noise, drink" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model.channels": ["power", "humdity"]}, "'humdity'.*did you mean 'Humidity"),
        ({"model.channels": ["power", "wind"]}, "no training workout has the channel 'wind'"),
        ({"model.channels": ["power", "drink"]}, "a channel must be a column of numbers"),
        ({"model.covariates": ["noise"]}, "constant within each"),
        ({"model.covariates": ["sex"], "athletes": "people.csv"}, "'sex' is f in every training workout"),
    ],
)
def test_an_input_that_cannot_act_is_refused(keys, message):
    with pytest.raises(HrlabError, match=message):
        api.train(ONE, **{"model": "ridge"} | keys)


def test_a_known_channel_that_no_workout_has_is_refused(rides):
    table = pd.concat(own.assign(workout_id=file) for file, own in rides.items() if "sim-01" in file)
    table = table.drop(columns="cadence")
    with pytest.raises(HrlabError, match="channel 'cadence'"):
        api.train(table, model="ridge", **{"model.channels": ["power", "cadence"]})
    assert "No training workout gave the model cadence" in api.train(table, model="ridge").summary


@pytest.mark.parametrize("model", ["linear", "ridge", "kinetic", "ode_reduced", "ode_full", "dbn_lstm"])
def test_every_model_uses_an_own_channel_and_a_covariate(model, rides):
    keys = {"model.channels": ["power", "humidity"], "model.covariates": ["drink"]}
    folder = api.train(api.read(ONE), model=model, **keys, **BRIEF).folder
    table = next(iter(rides.values())).assign(drink="water", **{"Humidity (%)": 30})
    usual = predicted(table, folder)
    assert not np.allclose(predicted(table.assign(**{"Humidity (%)": 80}), folder), usual)
    assert (predicted(table.assign(drink="Coffee"), folder) - usual).median() > 2
    with pytest.raises(HrlabError, match="the model needs humidity"):
        predicted(table.drop(columns="Humidity (%)"), folder)


def test_the_kept_predictions_are_those_of_the_saved_model():
    trained = api.train("rides", model="ridge", data={"protocol": "by_athlete", "n_folds": 4}, out="a")
    split = {"split_file": "a/model/split.csv", "score": "test"}
    scored = api.evaluate("rides", model_dir="a", data=split, out="b")
    assert scored.metrics["test"]["coverage_90"] == pytest.approx(
        trained.metrics["test"]["coverage_90"], abs=0.002
    )
    first, second = (
        pd.read_parquet(f"{out}/test_predictions.parquet").sort_values(
            ["workout_id", "secs"], ignore_index=True
        )
        for out in "ab"
    )
    pd.testing.assert_frame_equal(first, second, atol=0.05, rtol=0)
    errors = (first["truth"] - first["predicted"]).abs().groupby(first["workout_id"]).mean()
    assert errors.median() == pytest.approx(trained.metrics["test"]["mae_median"], abs=1e-3)


def test_transforms_change_neither_the_labels_nor_the_splits():
    keys = {"model": "ridge", "config_dir": "configs"}
    api.train("rides", out="plain", **keys)
    api.train("rides", transforms="flat", out="flat", **keys)
    api.train("rides", out="few", **{"transforms.select.min_duration_s": 740}, **keys)
    errors = api.compare("plain", "flat").table["mae_median"]
    assert errors[1] > errors[0]
    plain, few = (
        read_csv(Path(out, "per_workout.csv")).set_index("workout_id")["split"] for out in ("plain", "few")
    )
    assert len(few) < len(plain) and few.equals(plain[few.index])
    own = api.train("rides", transforms="flat", data={"truth": "transformed"}, out="own", **keys)
    assert own.metrics["test"]["mae_median"] < 0.1
    with pytest.raises(HrlabError, match="scored against different labels"):
        api.compare("plain", "own")


def test_a_model_applies_its_transforms_or_names_them(hrlab, capsys):
    words = "--config-dir=configs", "model=ridge", "transforms=effort", "model.channels=[effort]"
    assert hrlab("train", ONE, *words, "out=a") == 0
    given = predicted(ONE, "a", transforms="effort", config_dir="configs")
    assert given.std() > 5 and predicted(ONE, "a").equals(given)
    assert api.evaluate(ONE, model_dir="a").metrics["test"]["spearman_median"] > 0.3
    assert hrlab("clean", ONE, "model_dir=a", "plugins=[mine]", "db=null") == 0
    del sys.modules["mine"]
    for command in ("predict", "evaluate", "clean"):
        assert hrlab(command, ONE, "model_dir=a") == 1
        assert "needs its transform effort" in capsys.readouterr().err


def test_renamed_copies_of_the_training_files_are_recognised():
    api.train(ONE, model="ridge", out="a")
    Path("copies/someone").mkdir(parents=True)
    for number, file in enumerate(sorted(Path(ONE).iterdir())):
        shutil.copy(file, f"copies/someone/{number}.csv")
    shutil.copytree("rides/sim-02", "copies/other")
    result = api.evaluate("copies", model_dir="a")
    assert result.trained_on() == ["someone"] and result.per_workout["workout_in_training"].sum() == 6
    assert "Each person's median MAE: other " in repr(result) and " to " not in result.score_lines[1]
