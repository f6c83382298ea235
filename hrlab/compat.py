"""What earlier releases named and today's code does not: names that have moved, and keys that no longer act."""

import logging
from collections.abc import Callable
from dataclasses import field, make_dataclass
from importlib import import_module
from typing import Any

from hydra.core.config_store import ConfigStore

# By the package that had it, each name and the module that has it now.
MOVED_NAMES = {
    "hrlab.anomalies": {"clean_cohort": "hrlab.pipeline.library"},
    "hrlab.prediction.comparison": dict.fromkeys(("Comparison", "compare_runs"), "hrlab.pipeline.comparing"),
    "hrlab.qc": {
        "Checker": "hrlab.pipeline.library",
        "QualityControl": "hrlab.pipeline.transforms",
        "check_cohort": "hrlab.pipeline.library",
    },
    "hrlab.recovery": {
        "Recoveries": "hrlab.pipeline.transforms",
        **dict.fromkeys(("Review", "Store", "pending", "show"), "hrlab.review"),
    },
    "hrlab.review": {
        "Recoveries": "hrlab.pipeline.transforms",
        "open_run": "hrlab.pipeline.reviewing.folder",
    },
}

# By config section: why its keys no longer act, and the keys.
RETIRED_KEYS = {
    "history": ("the model chooses its own history", ("max_workouts", "max_effort_ratio")),
    "reviewer.shift": (
        "the detector finds shifts",
        (
            "min_stretch_s", "min_spike_bpm", "max_rivals", "min_step_to_error", "min_jump_to_error",
            "doubtful_change_bpm", "clear_change_bpm", "max_fall_bpm", "typical_running_bpm",
            "typical_other_bpm", "trust_start_bpm", "trust_start_with_baseline_bpm",
        ),
    ),
}  # fmt: skip

log = logging.getLogger(__name__)


def moved_names(package: str) -> Callable[[str], Any]:
    """The `__getattr__` of `package`, which finds its moved names at their new addresses."""

    def find(name: str) -> Any:
        if name not in MOVED_NAMES[package]:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(MOVED_NAMES[package][name]), name)

    return find


def retired_keys(section: str) -> type:
    """A base class for the settings of `section`. It accepts the retired keys, and warns of any that is set."""
    reason, keys = RETIRED_KEYS[section]

    def warn(settings: Any) -> None:
        for key in keys:
            if getattr(settings, key) is not None:
                log.warning("%s.%s no longer has any effect, because %s; leave it out.", section, key, reason)

    fields = [(key, Any, field(default=None, repr=False, kw_only=True)) for key in keys]
    return make_dataclass("RetiredKeys", fields, namespace={"__post_init__": warn})


def is_retired(key: str) -> bool:
    """Whether a dotted key no longer acts, and so belongs in no list of keys."""
    section, _, name = key.rpartition(".")
    return any(section.endswith(own) and name in keys for own, (_, keys) in RETIRED_KEYS.items())


# A section that is defined in YAML takes its retired keys from its defaults list, as in `/retired@shift: shift`.
for _section, (_, _keys) in RETIRED_KEYS.items():
    ConfigStore.instance().store(_section.rpartition(".")[2], dict.fromkeys(_keys), group="retired")
