"""The models that a fine-tuning starts from, and which sports each is to learn."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from hrlab.config import kept_settings
from hrlab.errors import HrlabError
from hrlab.prediction.models import Kinetic
from hrlab.prediction.module import HeartRateModel
from hrlab.prediction.predictor import PRETRAINED, PRETRAINED_FOR, STAND_IN
from hrlab.prediction.storage import Trained, load_models

TRAINING_KEYS = ("max_epochs", "patience_epochs", "learning_rate", "weight_decay", "solver")


class Start(NamedTuple):
    """A model that is the caller's own to change, and the sports to tune it on."""

    trained: Trained
    sports: list[str]


def _settings(model: HeartRateModel) -> dict[str, Any]:
    return asdict(model.settings)  # type: ignore[call-overload]


def _with_training_keys(model: HeartRateModel, asked: HeartRateModel, solver: str) -> HeartRateModel:
    """`model`, to be trained as `asked` says. `Kinetic`, being the default, also stands for a model of any class."""
    wanted, usual = _settings(asked), asdict(asked.Settings())  # type: ignore[call-overload]
    if asked.class_name() != model.class_name():
        if type(asked) is not Kinetic:
            raise HrlabError(
                f"start_from holds {model.class_name()}, and not {asked.class_name()}; leave out model="
            )
        wanted = {key: value for key, value in wanted.items() if value != usual[key]}
    settings = kept_settings(_settings(model), wanted | {"solver": solver}, usual, TRAINING_KEYS)
    rebuilt = type(model)(**settings)
    rebuilt.set_athletes(list(model.athletes))
    rebuilt.sports, rebuilt.trained_on = model.sports, model.trained_on
    rebuilt.load_state_dict(model.state_dict())
    return rebuilt.eval()


def _pretrained(sports: Iterable[str]) -> list[Start]:
    """The sports that have no pretrained model share a copy of one, so that they do not change it for its own."""
    by_model: dict[str | None, list[str]] = {}
    for sport in sports:
        by_model.setdefault(PRETRAINED_FOR.get(sport), []).append(sport)
    return [Start(load_models(PRETRAINED / (name or STAND_IN))[0], own) for name, own in by_model.items()]


def _stored(folder: Path, sports: Iterable[str]) -> list[Start]:
    """A sport that none of the folder's models saw goes to its first."""
    starts = [Start(trained, []) for trained in load_models(folder)]
    for sport in sports:
        next((each for each in starts if sport in each.trained.model.sports), starts[0]).sports.append(sport)
    return starts


def starting_models(
    folder: Path | None, sports: Iterable[str], asked: HeartRateModel, solver: str
) -> list[Start]:
    """The models to fine-tune on workouts of `sports`.

    Args:
        folder: A model folder, or None for the pretrained models.
        sports: Those of the workouts, the most frequent first.
        asked: The configured model. Only its `TRAINING_KEYS` may differ from the stored ones.
        solver: The top-level key of that name.
    """
    starts = _stored(folder, sports) if folder else _pretrained(sports)
    return [
        Start(Trained(_with_training_keys(trained.model, asked, solver), trained.histories), own)
        for trained, own in starts
    ]
