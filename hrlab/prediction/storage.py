"""A heart-rate model in a model folder: its settings, its weights, and what it remembers of each athlete."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pydantic
import torch

from hrlab.errors import HrlabError
from hrlab.outputs.formats import with_implied_keys
from hrlab.prediction.batch import PastWorkout
from hrlab.prediction.models import Kinetic, KineticRevision1
from hrlab.prediction.module import HeartRateModel
from hrlab.training import model_folder
from hrlab.workouts.model_inputs import ModelInputs

KIND, MODELS = "heart_rate", "hrlab.prediction.models"
MEMORY = "memory.safetensors"
OTHER_SPORTS = "other_sports"  # in a model folder: numbered model folders, for sports that its own never saw
Histories = Mapping[tuple[str, str], Sequence[PastWorkout]]  # by athlete and sport, oldest first


@dataclass(frozen=True)
class Trained:
    """A model, and what it remembers of each athlete."""

    model: HeartRateModel
    histories: Histories = field(default_factory=dict)


def merged_histories(earlier: Histories, later: Histories) -> Histories:
    """Both, with a workout that is in each counted once. One without a date is taken only from `later`."""
    merged = dict(earlier) | dict(later)
    for key in earlier.keys() & later.keys():
        days = {past.day for past in later[key]}
        both = [past for past in earlier[key] if past.day not in days] + list(later[key])
        merged[key] = sorted(both, key=lambda past: np.nan_to_num(past.day))
    return merged


def save_model(folder: Path, trained: Trained, *other_sports: Trained) -> None:
    """Write the folder. Of each athlete it keeps as many dated workouts as the model looks back on."""
    model, limit = trained.model, trained.model.settings.history_workouts
    kept = {
        key: [d for d in pasts if np.isfinite(d.day)][::-1][:limit][::-1]
        for key, pasts in trained.histories.items()
    }
    config = {
        "model": model.class_name(),
        "settings": asdict(model.settings),  # type: ignore[call-overload]
        "inputs": asdict(model.own_inputs),
        "athletes": list(model.athletes),
        "trained_on": list(model.trained_on),
        "sports": list(model.sports),
        "memory": [[*key, len(group)] for key, group in kept.items() if group],
    }
    if "." in model.class_name():  # the user's own class may take more than its settings, or fewer
        config["arguments"] = model.arguments()
    with model_folder.writing(folder, KIND, config) as temporary:
        model_folder.save_weights(temporary, model.state_dict())
        if pasts := [past for group in kept.values() for past in group]:
            columns = {name: np.array([getattr(d, name) for d in pasts]) for name in vars(pasts[0])}
            model_folder.save_weights(temporary, {k: torch.from_numpy(v) for k, v in columns.items()}, MEMORY)
        for number, other in enumerate(other_sports, 1):
            save_model(temporary / OTHER_SPORTS / str(number), other)


def _load_histories(folder: Path, groups: Sequence[tuple[str, str, int]]) -> Histories:
    if not groups:
        return {}
    columns = {name: tensor.numpy() for name, tensor in model_folder.load_weights(folder, MEMORY).items()}
    pasts = iter(
        [PastWorkout(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
    )
    return {(athlete, sport): [next(pasts) for _ in range(count)] for athlete, sport, count in groups}


def class_for(named: Any, settings: Mapping[str, Any]) -> Any:
    """The class to build where a config or a folder has `named`: `Kinetic` of revision 1 has one of its own."""
    return KineticRevision1 if named is Kinetic and settings.get("revision") == 1 else named


def _load(folder: Path) -> Trained:
    config = model_folder.read_manifest(folder, KIND)["config"]
    named = HeartRateModel.named(str(config.get("model")))
    try:
        settings = with_implied_keys(
            [f"{MODELS}.{base.__name__}" for base in named.__mro__], config["settings"]
        )
        model = class_for(named, settings)(**config.get("arguments", settings))
        model.own_inputs = ModelInputs.of(config)
        model.sports = [str(sport) for sport in config["sports"]]
        model.set_athletes(config["athletes"])
        model.trained_on = [str(name) for name in config.get("trained_on", config["athletes"])]
        model.load_state_dict(model_folder.load_weights(folder))
        return Trained(model.eval(), _load_histories(folder, config["memory"]))
    except (KeyError, TypeError, RuntimeError, StopIteration, pydantic.ValidationError) as error:
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise HrlabError(f"{folder} is damaged ({cause}); train the model again") from error


def load_models(folder: str | Path) -> list[Trained]:
    """Every model in a folder, its own first. Nothing that the folder names is imported."""
    own = model_folder.locate(folder)
    others = sorted(file.parent for file in own.glob(f"{OTHER_SPORTS}/*/{model_folder.MANIFEST}"))
    return [_load(each) for each in (own, *others)]
