"""The member that a fold starts from when a gesture model is fine-tuned."""

import logging
from collections.abc import Collection
from dataclasses import asdict

from hrlab.config import kept_settings
from hrlab.errors import HrlabError
from hrlab.gestures.model import GestureModel
from hrlab.gestures.networks.member import Member
from hrlab.gestures.settings import Settings
from hrlab.gestures.training.folds import Fold, FoldedData

TRAINING_KEYS = (  # the settings on which the stored weights do not depend
    *(
        "epochs",
        "learning_rate",
        "weight_decay",
        "warmup_share",
        "patience_epochs",
        "dropout",
        "label_smoothing",
    ),
    *("gesture_weight", "min_masked_share", "max_masked_share", "decision", "baseline_trees"),
)
SENSOR_FIELDS = ("rate_hz", "acceleration", "quaternion", "gyroscope", "thm", "tof")  # of the schema
log = logging.getLogger(__name__)


def _least_familiar(start: GestureModel, fold: Fold, tested: Collection[str]) -> Member:
    """The member that saw the fewest of the fold's test subjects. Among equals, the folds take turns."""
    turn = fold.number % len(start.members)
    members = start.members[turn:] + start.members[:turn]
    member = min(members, key=lambda each: len(set(each.trained_on) & set(tested)))
    if seen := sorted(set(member.trained_on) & set(tested)):
        log.warning(
            "Fold %d: start_from was trained on the test subjects %s, so their scores are too good",
            fold.number,
            ", ".join(seen),
        )
    return member


def starting_member(start: GestureModel, data: FoldedData, fold: Fold, asked: Settings) -> Member:
    """A copy of one of `start`'s members, with its scaler. For other gestures, the output layers are new."""
    stored = _least_familiar(start, fold, {data.found.sequences[i].subject for i in fold.test})
    for name in SENSOR_FIELDS:
        if (was := getattr(stored.schema, name)) != getattr(data.schema, name):
            raise HrlabError(
                f"start_from was trained with data.schema.{name}={was}; use data with the same sensors"
            )
    usual = asdict(Settings())  # type: ignore[call-overload]
    kept = kept_settings(asdict(stored.settings), asdict(asked), usual, TRAINING_KEYS)  # type: ignore[call-overload]
    member, weights = Member(data.schema, Settings(**kept), len(data.labels)), stored.state_dict()
    if data.labels != start.labels:
        wider = Member(data.schema, member.settings, len(data.labels) + 1).state_dict()
        weights |= {name: new for name, new in member.state_dict().items() if new.shape != wider[name].shape}
    member.load_state_dict(weights)
    member.trained_on = stored.trained_on
    return member
