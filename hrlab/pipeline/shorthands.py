"""Two keys stand for other overrides: `rerun=` for a stored config, and `dataset=` for how that set is trained on."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path

from hrlab.datasets.dataset import load_dataset
from hrlab.errors import HrlabError
from hrlab.pipeline.overrides import key_of, values_of
from hrlab.pipeline.rerun import rerun_overrides


def expanded(command: str, schema: type, overrides: Sequence[str], given: Iterable[str] = ()) -> list[str]:
    """`overrides`, after those that they stand for. Whatever is typed wins, as do the keys `given` as objects."""
    typed, keys = {key_of(word): word for word in overrides}, {field.name for field in fields(schema)}
    if "rerun" in keys and (folders := values_of(typed.get("rerun"))):
        if len(folders) > 1:
            raise HrlabError("rerun takes one folder; repeat each run with a command of its own")
        return [*rerun_overrides(command, Path(folders[0]).expanduser(), {*typed, *given}), *overrides]
    if command == "train" and (names := values_of(typed.get("dataset"))):
        recipes = [load_dataset(name).train_overrides for name in names]
        if any(recipe != recipes[0] for recipe in recipes):
            raise HrlabError(
                f"{' and '.join(names)} are trained on in different ways; give each its own sweep"
            )
        return [*(word for word in recipes[0] if key_of(word) not in typed), *overrides]
    return list(overrides)
