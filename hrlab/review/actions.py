"""Decisions by name, so that the page and `hrlab review` make the same ones."""

from collections.abc import Callable, Mapping
from inspect import Parameter, signature
from typing import Any

from hrlab.errors import HrlabError
from hrlab.review.workout import WorkoutReview

ON_FINDINGS: dict[str, Callable[..., str]] = {
    "accept": WorkoutReview.accept,
    "reject": WorkoutReview.reject,
    "repair": WorkoutReview.repair,
    "report": WorkoutReview.report,
    "empty": WorkoutReview.empty,
    "move": WorkoutReview.move,
    "other": WorkoutReview.take_other,
}
ON_RECOVERIES: dict[str, Callable[..., str]] = {
    "pass": WorkoutReview.pass_recovery,
    "reject": WorkoutReview.reject_recovery,
    "move": WorkoutReview.move_recovery,
    "shift": WorkoutReview.shift_recovery,
    "clear": WorkoutReview.clear_recovery,
    "verify": WorkoutReview.verify_recovery,
}
ON_WORKOUTS: dict[str, Callable[..., str]] = {
    "add": WorkoutReview.add,
    "keep": WorkoutReview.keep,
    "exclude": WorkoutReview.exclude,
    "undo": WorkoutReview.undo,
}
ACTIONS = tuple(ON_FINDINGS | ON_RECOVERIES | ON_WORKOUTS)


def check_keys(action: str, function: Callable[..., Any], given: Mapping[str, Any]) -> None:
    """Refuse unless the keys that were `given` are the ones that `function` takes after its first."""
    _, *taken = signature(function).parameters.values()
    if missing := [each.name for each in taken if each.default is Parameter.empty and each.name not in given]:
        raise HrlabError(f"{action} needs {' '.join(f'{key}=...' for key in missing)}")
    if unused := given.keys() - {each.name for each in taken}:
        raise HrlabError(f"{action} does not use {min(unused)}=; leave it out, or choose another action")


def call(action: str, function: Callable[..., Any], subject: Any, given: Mapping[str, Any]) -> Any:
    """Call `function` on `subject` with the keys that were `given`, if they are the right ones."""
    check_keys(action, function, given)
    return function(subject, **given)


def decide(review: WorkoutReview, action: str, **keys: Any) -> str:
    """`reject` and `move` are about a recovery if there is an `interval`, and else about a `finding`."""
    about = ON_FINDINGS | ON_RECOVERIES if "interval" in keys else ON_RECOVERIES | ON_FINDINGS
    if not (function := (about | ON_WORKOUTS).get(action)):
        raise HrlabError(f"unknown action {action!r}; choose one of {', '.join(ACTIONS)}")
    return call(action, function, review, keys)
