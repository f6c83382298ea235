"""Run the plain classifier and aeon's MiniRocket on the same windows and folds of WISDM. Needs `pip install aeon`.

Usage: python experiments/gesture_minirocket.py [TABLE] [--subsets N] [--out DIR]

With --subsets, each of N small studies has five random people and six random classes. The people are drawn from the
folds that played no part in designing the blend.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from aeon.classification.convolution_based import MiniRocketClassifier
from sklearn.metrics import f1_score

import hrlab
from hrlab.gestures import load_model

WISDM = Path("../shared/data/gestures/wisdm-watch/watch_60s.csv.gz")
N_FOLDS, DESIGN_FOLDS = 5, (0, 1)
N_PEOPLE, N_CLASSES = 5, 6
ACCELEROMETER = {"schema": {"max_length_s": 10, "gyroscope": []}}
METHODS = {"minirocket": "MiniRocket", "trees, IMU only": "trees", "convolutions": "convolutions"}
METHODS |= {"network": "network", "joint": "blend"}


def compared(table: Path, out: Path, **keys) -> pd.DataFrame:
    """Each window's truth, fold and predictions. MiniRocket trains on all the people outside the fold."""
    start = time.process_time()
    hrlab.train(table, out=out, **keys)
    own_s, model = time.process_time() - start, load_model(out)
    rows = pd.read_csv(out / "held_out.csv").assign(minirocket="")
    windows = {each.id: np.nan_to_num(each.values.T) for each in model.read(table).sequences}
    x, start = np.stack([windows[name] for name in rows["sequence_id"]]), time.process_time()
    for fold in rows["fold"].unique():
        tested = (rows["fold"] == fold).to_numpy()
        fitted = MiniRocketClassifier(random_state=0).fit(x[~tested], rows["truth"][~tested].to_numpy(str))
        rows.loc[tested, "minirocket"] = fitted.predict(x[tested])
    print(f"CPU time: hrlab {own_s:.0f} s, MiniRocket {time.process_time() - start:.0f} s")
    return rows


def macro_f1(rows: pd.DataFrame) -> dict[str, float]:
    return {title: f1_score(rows["truth"], rows[name], average="macro") for name, title in METHODS.items()}


def small_studies(table: Path, count: int, out: Path) -> pd.DataFrame:
    """A row of scores for each."""
    everyone, rng, scores = pd.read_csv(table), np.random.default_rng(0), []
    unseen = everyone[~(everyone["subject"] % N_FOLDS).isin(DESIGN_FOLDS)]
    for number in range(count):
        people = rng.choice(unseen["subject"].unique(), N_PEOPLE, replace=False)
        classes = rng.choice(unseen["activity"].unique(), N_CLASSES, replace=False)
        study = out / f"study-{number}.csv"
        unseen[unseen["subject"].isin(people) & unseen["activity"].isin(classes)].to_csv(study, index=False)
        scores.append(
            macro_f1(compared(study, out / study.stem, experiment="activities", data=ACCELEROMETER))
        )
        print(scores[-1], flush=True)
    return pd.DataFrame(scores)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path, default=WISDM)
    parser.add_argument("--subsets", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("outputs/gesture_minirocket"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    if arguments.subsets:
        scores = small_studies(arguments.table, arguments.subsets, arguments.out)
        scores["gain"] = scores["blend"] - scores["MiniRocket"]
        scores = pd.concat([scores, scores.agg(["mean", "sem"])])
    else:
        rows = compared(arguments.table, arguments.out / "wisdm", experiment="wisdm_accelerometer")
        parts = {"All folds": rows, "Outside the design folds": rows[~rows["fold"].isin(DESIGN_FOLDS)]}
        scores = pd.DataFrame({name: macro_f1(part) for name, part in parts.items()}).T
    print(scores.round(3).to_string())


if __name__ == "__main__":
    main()
