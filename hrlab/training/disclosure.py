"""What a hosted service may be shown. Whatever is not listed here is kept from it."""

import hmac
import logging
import re
import secrets
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import platformdirs
from filelock import FileLock

from hrlab.outputs import write_csv, write_text
from hrlab.outputs.record import Record, dotted

SPORTS = ("running", "cycling", "walking", "hiking", "swimming", "rowing")  # any other label is users' text
# These keys are shown if they hold no text. Those of data and transforms are named, since a number can be an id.
NUMERIC_KEYS = (
    *("seed", "quick", "combine", "model.*", "optimizer.*", "scheduler.*", "loss.*", "trainer.*", "callbacks.*"),
    *("data.batch_size", "data.n_folds", "data.fold", "data.folds", "data.fractions", "data.test_history"),
    *("data.*_share", "data.m??_workouts", "data.class_balance", "data.simulated_athletes", "data.slide_windows"),
    *("data.augmentation.*", "data.schema.rate_hz", "data.schema.max_length_s", "transforms.select.m??_*"),
)  # fmt: skip
TEXT_KEYS = (
    *("task", "solver", "*._target_", "data.protocol", "data.test_on", "data.fold_by", "scheduler.interval"),
    *("model.channels", "model.target", "model.decision", "model.classifier.tof_backbone"),
    *("trainer.accelerator", "trainer.precision", "trainer.strategy"),
)
PLAIN_COLUMNS = (
    *("split", "mae", "mae_start", "rmse", "mape", "spearman", "coverage_90", "simulated", "faults", "val_loss"),
    *("n_workouts", "easy_bpm", "hard_bpm", "rise_half_s", "fall_half_s", "drift_bpm_per_hour"),
    *("fold", "method", "sensors", "score", "score_low", "score_high", "gain", "gain_low", "gain_high"),
    *("binary_f1", "macro_f1", "binary_accuracy", "accuracy", "gesture_accuracy", "n_sequences", "f1"),
    *("feature", "importance", "modality", "mse_imputer", "mse_mean", "ratio", "ratio_low", "ratio_high"),
)  # fmt: skip
PSEUDONYMOUS_COLUMNS = (
    *("athlete", "file", "workout_id", "sport"),
    *("subject", "sequence_id", "gesture", "truth", "cascade", "joint"),
)
PLAIN_STAGES = re.compile(rf"(model(-({'|'.join(SPORTS)}))?|fold\d+-\w+)(-\d+)?")
# W&B would add the command line, the console's output, the user, folders, code and the git remote. Its system
# metrics name the host too.
NO_WANDB_METADATA = {
    "x_disable_meta": True, "x_disable_machine_info": True, "x_disable_stats": True, "x_save_requirements": False,
    "disable_git": True, "save_code": False, "console": "off", "host": "", "docker": "",
}  # fmt: skip
PSEUDONYM_DIGITS, MAX_NAME_LENGTH = 12, 128
log = logging.getLogger(__name__)


def _matches(key: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in patterns)


def _is_numeric(value: Any) -> bool:
    return all(map(_is_numeric, value)) if isinstance(value, list) else isinstance(value, int | float | None)


def disclosed_config(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The settings that describe the method and not the data. `prefix` is the dotted key of a section."""
    shown: dict[str, Any] = {}
    for name, value in config.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping):
            shown |= {name: section} if (section := disclosed_config(value, f"{key}.")) else {}
        elif _matches(key, TEXT_KEYS) or (_matches(key, NUMERIC_KEYS) and _is_numeric(value)):
            shown[name] = value
    return shown


def run_name(out: Path, config: Mapping[str, Any]) -> str:
    """The model's class, and the disclosed keys that the command line of the job in `out` set."""
    typed, shown = Record.read(out).facts.get("overrides", []), dotted(disclosed_config(config))
    keys = filter(shown.__contains__, (word.lstrip("+").partition("=")[0] for word in typed))
    model = shown.get("model._target_", "").rpartition(".")[2]
    return " ".join([model, *(f"{key}={shown[key]}" for key in keys)])[:MAX_NAME_LENGTH]


class Pseudonyms:
    """Stand-ins for the user's text. They rest on a random secret of the user's, so all their jobs agree."""

    def __init__(self) -> None:
        self.given: dict[str, str] = {}  # by pseudonym, the text that it stands for

    @cached_property
    def _secret(self) -> bytes:
        path, fresh = platformdirs.user_data_path("hrlab") / "pseudonyms.key", secrets.token_hex()
        try:
            with FileLock(path.with_suffix(".lock")):  # the jobs of a sweep start together
                if not path.exists():
                    write_text(path, fresh)
                return path.read_bytes()
        except OSError:
            log.warning("%s cannot be written, so other jobs will have other pseudonyms", path)
            return fresh.encode()

    def of(self, text: str) -> str:
        """The pseudonym of a name, a file or a label."""
        pseudonym = "p" + hmac.digest(self._secret, ascii(text).encode(), "sha256").hex()[:PSEUDONYM_DIGITS]
        self.given[pseudonym] = text
        return pseudonym

    def write(self, path: Path) -> None:
        """Write what the pseudonyms that were given out stand for, if there are any."""
        if given := sorted(self.given.items()):
            write_csv(path, pd.DataFrame(given, columns=["pseudonym", "stands_for"]))

    def stage(self, name: str) -> str:
        """A stage's name for its metrics. One that is named after a sport's label gets a pseudonym."""
        return name if PLAIN_STAGES.fullmatch(name) else self.of(name)

    def table(self, table: pd.DataFrame) -> pd.DataFrame:
        """The listed columns, sorted by pseudonym, since the order of the rows gives away that of the names."""
        named = [name for name in table if name in PSEUDONYMOUS_COLUMNS]
        shown = table[[name for name in table if name in named or name in PLAIN_COLUMNS]].copy()
        for name in named:
            shown[name] = [
                text if name == "sport" and text in SPORTS else self.of(text) for text in shown[name]
            ]
        return shown.sort_values(named, ignore_index=True)
