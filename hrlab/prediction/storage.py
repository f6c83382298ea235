"""A heart-rate model in a model folder: its settings, its weights, and what it remembers of each athlete."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pydantic
import torch

import hrlab.prediction.models  # noqa: F401  (makes hrlab's own models known)
from hrlab.errors import HrlabError
from hrlab.prediction.batch import PastWorkout
from hrlab.prediction.module import HeartRateModel
from hrlab.training import model_folder

KIND = "heart_rate"
MEMORY = "memory.safetensors"
Histories = Mapping[tuple[str, str], Sequence[PastWorkout]]  # by athlete and sport, oldest first


def save_model(folder: Path, model: HeartRateModel, histories: Histories) -> None:
    """Write the folder. Of each athlete it keeps as many dated workouts as the model looks back on."""
    limit = model.settings.history_workouts
    kept = {
        key: [d for d in pasts if np.isfinite(d.day)][::-1][:limit][::-1] for key, pasts in histories.items()
    }
    pasts = [past for group in kept.values() for past in group]
    config = {
        "model": model.class_name(),
        "settings": asdict(model.settings),  # type: ignore[call-overload]
        "athletes": list(model.athletes),
        "sports": list(model.sports),
        "memory": [[*key, len(group)] for key, group in kept.items() if group],
    }
    with model_folder.writing(folder, KIND, config) as temporary:
        model_folder.save_weights(temporary, model.state_dict())
        if pasts:
            columns = {name: np.array([getattr(d, name) for d in pasts]) for name in vars(pasts[0])}
            model_folder.save_weights(temporary, {k: torch.from_numpy(v) for k, v in columns.items()}, MEMORY)


def _load_histories(folder: Path, groups: Sequence[tuple[str, str, int]]) -> Histories:
    if not groups:
        return {}
    columns = {name: tensor.numpy() for name, tensor in model_folder.load_weights(folder, MEMORY).items()}
    pasts = iter(
        [PastWorkout(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
    )
    return {(athlete, sport): [next(pasts) for _ in range(count)] for athlete, sport, count in groups}


def load_model(folder: Path) -> tuple[HeartRateModel, Histories]:
    """The model, and what it remembers of each athlete. Nothing that the folder names is imported."""
    config = model_folder.read_manifest(folder, KIND)["config"]
    name = str(config.get("model"))
    if name not in HeartRateModel.known:
        raise HrlabError(
            f"{folder} holds {name}, which is not part of hrlab; if you trust it, add plugins=[MODULE]"
        )
    try:
        kind = HeartRateModel.known[name]
        model = kind(**kind.stored_settings(config["settings"]))
        model.sports = [str(sport) for sport in config["sports"]]
        model.set_athletes(config["athletes"])
        model.load_state_dict(model_folder.load_weights(folder))
        return model.eval(), _load_histories(folder, config["memory"])
    except (KeyError, TypeError, RuntimeError, StopIteration, pydantic.ValidationError) as error:
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise HrlabError(f"{folder} is damaged ({cause}); train the model again") from error
