"""Training heart-rate models from Python, models from outside, and fine-tuning across sports."""

import json
from dataclasses import replace

import pandas as pd
import pytest
import torch

from hrlab.datamodules.workouts import WorkoutDataModule
from hrlab.errors import HrlabError
from hrlab.pipeline import run_model
from hrlab.pipeline.jobs import compose_job
from hrlab.pipeline.training import train
from hrlab.prediction import load_predictor
from hrlab.prediction.models import ReducedOde
from hrlab.prediction.train import fit_model, train_model
from hrlab.training.fit import Fitter
from hrlab.training.task import Choices
from hrlab.workouts import read_cohort
from tests.training.own import ClosedForm, OnlyItsBias, Proportional


@pytest.fixture(scope="module")
def cohort(simulated_folder):
    return read_cohort(simulated_folder)


@pytest.fixture(scope="module")
def rides(cohort):
    return cohort.select([entry for entry in cohort.entries if entry.sport == "cycling"][:8])


def fitted(model, cohort, fitter, seed=0):
    return fit_model(model, WorkoutDataModule(cohort, model, seed=seed), fitter)


def configured(**keys):
    return compose_job("train", {"logger": "none", **keys}).config


def test_a_fitter_trains_a_second_model_and_the_seed_fixes_the_weights(rides, tmp_path):
    fitter = Fitter(tmp_path, {"max_epochs": 1})
    errors = [fitted(ReducedOde(step_s=20), rides, fitter, seed).scores["mae"] for seed in (0, 1, 0)]
    assert errors[0].equals(errors[2]) and not errors[0].equals(errors[1])


def test_weights_that_a_user_has_set_are_not_drawn_again(rides, tmp_path):
    model = Proportional(max_epochs=0)
    torch.nn.init.ones_(model.line.weight)
    fitted(model, rides, Fitter(tmp_path))
    assert (model.line.weight == 1).all()


@pytest.mark.parametrize(
    ("kind", "trainer", "epochs"), [(Proportional, 2, 2), (Proportional, None, 20), (ClosedForm, None, 0)]
)
def test_an_outside_model_without_max_epochs(kind, trainer, epochs, rides, tmp_path):
    model = kind(patience_epochs=99)
    metrics = train_model(model, WorkoutDataModule(rides, model), Fitter(tmp_path, {"max_epochs": trainer}))
    assert metrics["epochs"] == epochs


def test_an_outside_models_own_optimiser_is_used(rides, tmp_path):
    untrained, trained = OnlyItsBias(max_epochs=0), OnlyItsBias(max_epochs=2)
    for model in (untrained, trained):
        fitted(model, rides, Fitter(tmp_path))
    assert (
        torch.equal(trained.line.weight, untrained.line.weight) and trained.line.bias != untrained.line.bias
    )
    with pytest.raises(HrlabError, match="has its own configure_optimizers"):
        fitted(trained, rides, Fitter(tmp_path, choices=Choices(optimizer={"_target_": "torch.optim.SGD"})))


def test_each_sport_tunes_its_own_pretrained_model(cohort, tmp_path, undrawn):
    sports = ["cycling"] * 12 + ["running"] * 12 + ["rowing"] * 10 + ["walking"] * 2
    mixed = cohort.select(replace(e, sport=sport) for e, sport in zip(cohort.entries, sports, strict=True))
    sound = run_model.Withheld({}, pd.DataFrame(columns=run_model.FAULT_COLUMNS))
    metrics = run_model.fit_on_sound(mixed, sound, configured(), tmp_path, is_brief=True).metrics
    errors = pd.read_csv(tmp_path / "per_workout.csv")
    assert metrics["epochs"] == run_model.BRIEF_EPOCHS and len(errors) == len(sports)
    changed = (errors["mae"] != errors["mae_start"]).groupby(errors["sport"]).any()
    assert changed.to_dict() == {"cycling": True, "rowing": True, "running": True, "walking": False}

    tuned, shipped = load_predictor(tmp_path), load_predictor()
    assert len({id(tuned.for_sport(sport)) for sport in sports}) == 4
    for sport in set(sports):
        new, old = tuned.for_sport(sport).model, shipped.for_sport(sport).model
        assert not new.never_saw(sport) and torch.equal(new.input_sd, old.input_sd) and not old.athletes
    by_id = errors.set_index("workout_id")
    for column, predictor in (("mae_start", shipped), ("mae", tuned)):
        for workout, profile in predictor.follow(mixed):
            error = abs(profile.expect(workout).hr - workout.hr)
            assert pd.Series(error).mean() == pytest.approx(by_id[column][workout.workout_id], abs=0.05)


@pytest.mark.parametrize("name", ["linear", "ridge", "dbn_lstm"])
def test_any_model_is_tuned_on_a_new_athlete(name, cohort, tmp_path):
    first, second = (cohort.select(e for e in cohort.entries if e.athlete == a) for a in ("sim-01", "sim-02"))
    train(configured(model=name, **{"trainer.max_epochs": 1}), tmp_path / "a", first)
    result = train(configured(start_from=tmp_path / "a", **{"trainer.max_epochs": 3}), tmp_path / "b", second)
    assert result.metrics["train"]["mae_mean"] < result.metrics["train"]["mae_start_mean"]
    before, after = (json.loads((tmp_path / f"{run}/model/model.json").read_text())["config"] for run in "ab")
    assert after["settings"] == before["settings"] and after["trained_on"] == ["sim-01", "sim-02"]


def test_a_setting_that_the_weights_depend_on_is_refused(rides, tmp_path):
    with pytest.raises(HrlabError, match=r"model\.step_s cannot be 10"):
        train(configured(start_from="pretrained", **{"model.step_s": 10}), tmp_path, rides)


def test_the_brief_sample_has_the_latest_workouts_and_a_bounded_size(cohort):
    assert len(run_model.brief_sample(cohort)) == len(cohort)
    entry = cohort.entries[0]
    many = cohort.select(
        replace(entry, athlete=f"{a}", workout_id=f"{a}/{n}") for a in range(90) for n in range(30)
    )
    ids = [entry.workout_id for entry in run_model.brief_sample(many).entries]
    assert len(ids) <= run_model.MAX_WORKOUTS and ids[:12] == [f"0/{n}" for n in range(18, 30)]


def test_a_datamodule_that_follows_the_contract_is_trained_on(rides, tmp_path):
    config = configured(model="ode_reduced", **{"trainer.max_epochs": 2})
    config.data = {"_target_": "tests.training.own.InMemory"}
    metrics = train(config, tmp_path, rides).metrics
    assert (metrics["epochs"], metrics["train"]["n_workouts"], metrics["val"]["n_workouts"]) == (2, 5, 3)
    assert load_predictor(tmp_path).for_sport("cycling").model.class_name() == "ReducedOde"


def test_a_loss_that_blows_up_but_stays_finite_has_diverged(rides, tmp_path):
    with pytest.raises(HrlabError, match=r"diverged .* never came back"):
        fitted(Proportional(max_epochs=2, learning_rate=1000), rides, Fitter(tmp_path))
    assert not list(tmp_path.rglob("*.ckpt"))


def test_validation_can_skip_epochs(rides, tmp_path):
    plateau = Choices(scheduler={"_target_": "torch.optim.lr_scheduler.ReduceLROnPlateau"})
    fitter = Fitter(tmp_path, {"check_val_every_n_epoch": 2}, choices=plateau)
    fitted(Proportional(max_epochs=3), rides, fitter)
    assert torch.load(tmp_path / "checkpoints/model/last.ckpt")["callbacks"]["Keeper"]["best_epoch"] == 2


def test_a_workout_that_a_person_excluded_is_not_trained_on(
    hrlab, simulated_folder, tmp_path, monkeypatch, undrawn
):
    monkeypatch.chdir(tmp_path)
    rides = simulated_folder / "sim-01"
    first = min(rides.iterdir())
    assert hrlab("qc", first, "out=checked") == 0
    assert hrlab("review", "exclude", "checked", f"session={first.name}", "reason=lent") == 0
    for out, keys in {"decided": (), "undecided": ("db=null",)}.items():
        assert hrlab("train", rides, "model=linear", *keys, f"out={out}") == 0
    assert pd.read_csv("decided/left_out.csv")[["file", "reason"]].to_numpy().tolist() == [
        [first.name, "excluded on review: lent"]
    ]
    used = {out: set(pd.read_csv(f"{out}/model/split.csv")["file"]) for out in ("decided", "undecided")}
    assert used["undecided"] - used["decided"] == {first.name}
