"""Pass a workout through transforms. They change what a model learns from, and never what it is scored against."""

import sys
import zlib
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hrlab.config import build, own_code
from hrlab.errors import HrlabError
from hrlab.workouts.workout import COVARIATES, Rejected, Workout

Transform = Callable[[Workout], Workout]
CLOCK = "recorded_s"  # a channel of the recording's seconds, which shows what a transform has cut off
TRANSFORMED = "transformed"  # the key of `meta` which says that a workout has been through the transforms
UNSOUND = "unsound"  # the key of `meta` that holds the reason of an `Unsound` workout
LABELS = ("recorded", "transformed")
SAFE_TARGETS = (  # those of hrlab that a model folder may name
    *("hrlab.datamodules.transforms.QualityControl", "hrlab.datamodules.transforms.Recoveries"),
    *("hrlab.datamodules.selection.RequireComplete", "hrlab.qc.OfflineReviewer"),
)


class Unsound(Rejected):
    """A workout that is not to be learned from. It is still tested, or dropping it would flatter the score."""


def _uncut(recorded: Workout, cut: Workout, target: str) -> Workout:
    """`cut` on the seconds of the recording. What was cut off has the recorded inputs, and nothing to learn from."""
    seconds = cut.channel(CLOCK)
    if not np.isin(seconds, np.arange(len(recorded))).all():
        raise HrlabError(
            f"a transform changed a workout's length and lost its channel {CLOCK}, so it cannot be scored against "
            "the recording; cut every channel alike, or set data.truth=transformed"
        )
    channels = {name: recorded.without(target).channel(name).copy() for name in cut.channels}
    for name, values in channels.items():
        values[seconds.astype(int)] = cut.channels[name]
    return replace(cut, channels=channels, paused=recorded.paused)


def transformed(
    workout: Workout, transforms: Iterable[Transform], target: str = "hr", labels: str = "recorded"
) -> tuple[Workout, Workout]:
    """The workout as a model is to see it, and the one whose `target` it is scored against. Both are equally long.

    The second is the recording, unless `labels` is "transformed" or only a transform gives the target.
    """
    seen = replace(workout, channels=deepcopy(workout.channels), meta=dict(workout.meta))
    seen.channels[CLOCK] = np.arange(len(workout), dtype=np.float32)
    for transform in transforms:
        try:
            seen = transform(seen)
        except Unsound as reason:
            if labels != "recorded":
                raise
            seen.meta[UNSOUND] = str(reason)
    is_recorded = labels == "recorded" and target in workout.channels
    if labels == "recorded" and len(seen) != len(workout):
        seen = _uncut(workout, seen, target if is_recorded else "")
    seen = replace(seen.without(CLOCK), meta=seen.meta | {TRANSFORMED: True})
    return seen, workout if is_recorded else seen


def _checksums(workout: Workout) -> dict[str, Any]:
    sums = {name: zlib.crc32(values.tobytes()) for name, values in workout.channels.items() if name != CLOCK}
    return {k: repr(v) for k, v in (workout.meta | workout.meta.get(COVARIATES, {})).items()} | sums


@dataclass
class Watched:
    """A transform, with what a model folder stores of it."""

    transform: Transform
    config: dict[str, Any]
    changes: set[str] = field(default_factory=set)  # the channels and keys of `meta`, in any workout so far
    makes: set[str] = field(default_factory=set)  # the same, without a mere repair of what was recorded

    def __call__(self, workout: Workout) -> Workout:
        before, result = _checksums(workout), self.transform(workout)
        changes = {name for name, _ in before.items() ^ _checksums(result).items()}
        self.changes |= changes
        self.makes |= changes - before.keys() if getattr(self.transform, "only_repairs", False) else changes
        return result

    def stored(self) -> dict[str, Any]:
        """Without the review store, whose address may hold a password."""
        config = {key: value for key, value in self.config.items() if key != "db"}
        return {"config": config, "changes": sorted(self.changes), "makes": sorted(self.makes)}


@dataclass(frozen=True)
class _Keeping:
    """A model's own transform gives it its inputs. Which workouts are used is for the present command to say."""

    transform: Transform

    @property
    def stateless(self) -> bool:
        return getattr(self.transform, "stateless", False)

    def __call__(self, workout: Workout) -> Workout:
        try:
            return self.transform(workout)
        except Rejected:
            return workout


def _is_trusted(target: str) -> bool:
    """A folder may come from someone else, so it builds only what the user's own imported modules define."""
    module, _, name = target.rpartition(".")
    defined_in = getattr(getattr(sys.modules.get(module), name, None), "__module__", "")
    return target in SAFE_TARGETS or (bool(defined_in) and own_code.is_own(defined_in))


def rebuilt(stored: Mapping[str, Any], configured: Iterable[Mapping[str, Any]] = ()) -> list[Transform]:
    """Those of a model's `stored` transforms that changed anything, unless their class is among the `configured`."""
    given, found = {node["_target_"] for node in configured}, list[Transform]()
    for name, each in stored.items():
        if not each["changes"] or each["config"]["_target_"] in given:
            continue
        named = own_code.targets(each["config"])
        is_hidden = "${" in (text := str(each["config"])) or text.count("_target_") > len(named)
        if foreign := [target for target in named if is_hidden or not _is_trusted(target)]:
            raise HrlabError(
                f"the model needs its transform {name}, which gives {', '.join(each['changes'])} and uses "
                f"{foreign[0]}; if you trust it, add plugins=[{foreign[0].rpartition('.')[0]}], or give transforms="
            )
        found.append(_Keeping(build(each["config"])))
    return found
