"""Record whom the pretrained models learned from, for `hrlab evaluate`: python experiments/pretrained_on.py [DATA]

Run it after pretrain.py, or after training the shipped fault network. It writes signatures, and no heart rate.
"""

import sys
from collections.abc import Iterable
from pathlib import Path

from pretrain import IN_PAIRED, SELECT, before_test, like_walks, read_everyone, sports_of

from hrlab.kinds.provenance import PRETRAINED_ON
from hrlab.outputs import write_json
from hrlab.prediction.predictor import PRETRAINED_FOR
from hrlab.workouts import Cohort, Entry, Rejected, Workout, read_cohort
from hrlab.workouts.duplicates import signature
from hrlab.workouts.splits import listed_splits


def is_selected(workout: Workout) -> bool:
    try:
        SELECT(workout)
    except Rejected:
        return False
    return True


def listing(everyone: Cohort, used: Iterable[Entry]) -> dict[str, str]:
    """The signatures of the workouts in `used`, and of the other workouts of their athletes."""
    ids, athletes = map(set, zip(*((entry.workout_id, entry.athlete) for entry in used), strict=True))
    signed = {
        entry.workout_id: signature(everyone.records(entry).channel("hr"))
        for entry in everyone.entries
        if entry.athlete in athletes
    }
    own = {signed[name] for name in ids}
    print(f"{len(ids)} workouts of {len(athletes)} athletes")
    groups = {"workouts": own, "same_athletes": set(signed.values()) - own}
    return {name: " ".join(sorted(group - {""})) for name, group in groups.items()}


if __name__ == "__main__":
    data = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data")
    everyone, test = read_everyone(data)
    known = before_test(everyone, test)
    known = known.select(entry for entry in known.entries if is_selected(known.workout(entry)))
    listings = {}
    for name in dict.fromkeys(PRETRAINED_FOR.values()):
        borrowed = like_walks(known) if name == "walking" else set()
        used = (e for e in known.entries if e.sport in sports_of(name) or e.workout_id in borrowed)
        listings[name] = listing(everyone, used)

    # The fault network takes an even sample of these, so a workout that is listed may have been passed over.
    offered = read_cohort([data / "cohort", data / "cycling", data / "paired/person-c"])
    splits = listed_splits(offered.entries, data / "cycling-split.csv")
    used = (e for e in offered.entries if e.athlete not in IN_PAIRED and e.n_valid_hr)
    listings["faults"] = listing(offered, (e for e in used if splits.get(e.workout_id, "train") == "train"))
    write_json(PRETRAINED_ON, listings)
