"""Every option of every group acts on each task. The data is prepared once, so each is a short fit."""

from functools import cache
from pathlib import Path

import pandas as pd
import pytest
import pytorch_lightning as pl
import torch
import yaml

from hrlab.anomalies.regimes.task import FaultTask
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.gestures import train_model
from hrlab.pipeline.jobs import compose_job
from hrlab.prediction.train import fit_model
from hrlab.training.fit import Fitter
from hrlab.training.task import Choices
from tests.training.own import Killer

CONF = Path(__file__).parents[2] / "conf"
EPOCHS = 3
DEFAULTS = {"heart_rate": "cosine", "faults": "one_cycle", "gestures": "warmup_cosine"}
SOONER = {
    "step": {"step_size": 1},
    "plateau": {"patience": 0, "threshold": 0.99},
}  # to act within three epochs
ELSEWHERE = {
    "optimizer": {"_target_": "torch.optim.RMSprop", "lr": 1e-4},
    "scheduler": {"_target_": "torch.optim.lr_scheduler.CosineAnnealingLR"},
    "loss": {"_target_": "tests.training.own.cubed_error"},
}


def options(group):
    found = {file.stem: yaml.safe_load(file.read_text()) for file in sorted((CONF / group).glob("*.yaml"))}
    return {name: node | SOONER.get(name, {}) for name, node in found.items()}


@pytest.fixture(scope="module")
def fit(words, tmp_path_factory):
    """Train a task with these groups, and return all its weights in one vector."""

    @cache
    def prepared(task):
        path, *keys = words[task]
        values = {key: yaml.safe_load(value) for key, value in (word.split("=") for word in keys)}
        config = compose_job("train", {"paths": [path], **values}).config
        if task == "gestures":
            return config, build(config.data, paths=[path])
        model = {"model": build(config.model)} if task == "heart_rate" else {}
        return config, build(config.data, cohort=config.cohort(), **model)

    def run(task, out=None, **groups):
        config, data = prepared(task)
        trainer = {"max_epochs": EPOCHS, "accelerator": "cpu", "limit_train_batches": 2}
        fitter = Fitter(
            out or tmp_path_factory.mktemp("fit"), trainer, config.logger, "job", choices=Choices(**groups)
        )
        pl.seed_everything(0, verbose=False)
        with fitter.running({}):
            if task == "gestures":
                network = train_model(data, build(config.model), fitter)[0].members[0]
            elif task == "heart_rate":
                network = data.model = build(config.model)
                fit_model(network, data, fitter)
            else:
                network = FaultTask(network={"_target_": "tests.training.own.Shallow", "kernel": 3})
                fitter.fit(network, data)
        return torch.cat([weights.flatten() for weights in network.parameters()]).detach()

    return run


def rates(out):
    table = pd.read_csv(out / "logs/version_0/metrics.csv")
    return tuple(table.filter(like="lr-").iloc[:, 0].dropna())


@pytest.mark.parametrize("group", ["optimizer", "loss"])
def test_each_optimiser_and_loss_gives_other_weights(group, task, fit):
    nodes = options(group) | {"elsewhere": ELSEWHERE[group]}
    if (group, task) == ("loss", "heart_rate"):
        for name in ("cross_entropy", "focal"):
            with pytest.raises(HrlabError, match="is a loss for classes"):
                fit(task, loss=nodes.pop(name))
    weights = {name: fit(task, **{group: node}) for name, node in nodes.items()}
    assert all(each.isfinite().all() for each in weights.values())
    if (group, task) == ("loss", "faults"):  # which is its own loss, by another route
        torch.testing.assert_close(weights.pop("cross_entropy"), weights["default"])
    assert len({tuple(each.tolist()) for each in weights.values()}) == len(weights)


def test_each_scheduler_gives_other_learning_rates(task, fit, tmp_path):
    monitor = {"rates": options("callbacks")["lr_monitor"]["lr_monitor"]}
    nodes = options("scheduler") | {"elsewhere": ELSEWHERE["scheduler"] | {"eta_min": 1e-5}}
    for name, node in nodes.items():
        fit(task, tmp_path / name, scheduler=node, callbacks=monitor)
    found = {name: rates(tmp_path / name) for name in nodes}
    first = found["constant"][0]
    assert found["constant"] == (first,) * EPOCHS and found["step"] == (first, first / 2, first / 4)
    assert found.pop("default") == found[DEFAULTS[task]]
    assert len(set(found.values())) == len(found)


def test_the_callbacks_act_together(task, fit, tmp_path):
    callbacks = {name: node for option in options("callbacks").values() for name, node in option.items()}
    callbacks["early_stopping"] |= {"patience": 1, "min_delta": 100}
    fit(task, tmp_path, callbacks=callbacks)
    kept = [
        sorted(file.name[:7] for file in folder.iterdir()) for folder in tmp_path.glob("checkpoints/*/epochs")
    ]
    assert kept and all(names == ["epoch=0", "epoch=1"] for names in kept)
    assert len(rates(tmp_path)) == 2


@pytest.mark.parametrize("scheduler", ["default", "plateau", "step"])
def test_a_resumed_fit_keeps_its_schedule_and_its_random_numbers(scheduler, task, fit, tmp_path, monkeypatch):
    groups = {
        "scheduler": options("scheduler")[scheduler],
        "callbacks": {"k": {"_target_": "tests.training.own.Killer"}},
    }
    whole = fit(task, **groups)
    monkeypatch.setattr(Killer, "epochs_left", 2)
    with pytest.raises(SystemExit):
        fit(task, tmp_path, **groups)
    assert torch.equal(fit(task, tmp_path, **groups), whole)
