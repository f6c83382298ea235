"""Does a wrist encoder that is pretrained on WISDM help with people and classes that it never saw?

Usage: python experiments/gesture_pretraining.py [TABLE] [--studies 4] [--other TABLE] [--out DIR]

The encoder learns masked modelling and the labels of some people and twelve classes. Small studies of five other
people and the six other classes are then trained with it and without. --other adds studies from another data set
with the columns of experiment=activities, such as the shoulder exercises of `seglearn.datasets.load_watch` at 50 Hz.
"""

import argparse
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import torch
from torch.nn import functional

import hrlab
from hrlab.datamodules.gestures import GestureDataModule
from hrlab.gestures import Schema, Settings
from hrlab.gestures.networks.member import FoldModel
from hrlab.gestures.preprocessing.motion import channel_names
from hrlab.gestures.sources import Recordings
from hrlab.gestures.training import train
from hrlab.gestures.training.folds import Augmentation, Fold
from hrlab.training.schedules import warmup_cosine

WISDM = Path("../shared/data/gestures/wisdm-watch/watch_60s.csv.gz")
N_PEOPLE, N_CLASSES, N_UNSEEN_PEOPLE = 5, 6, 12
WINDOW_S, WINDOWS_EACH = 6, 5  # of each person and class in a small study
EPOCHS, MASKED_SHARE, WITHOUT_GYROSCOPE_SHARE = 24, 0.3, 0.3
SCHEMA = Schema(
    20,
    WINDOW_S,
    acceleration=["acc_x", "acc_y", "acc_z"],
    gyroscope=["gyr_x", "gyr_y", "gyr_z"],
    mirror_negates=["acc_x", "gyr_y", "gyr_z"],
    reversed_negates=["acc_x", "acc_y", "gyr_x", "gyr_y"],
)


def pretrained_encoder(table: Path) -> dict[str, torch.Tensor]:
    """The weights of the classifier's IMU branch. Spans of the input are hidden, and its last level restores them."""
    torch.manual_seed(0)
    source = Recordings({"*.csv": {}}, "t_ms", "activity", time_unit_s=0.001, subject="subject")
    data = GestureDataModule(paths=[table], source=source, schema=SCHEMA, rewear_share=0.3)
    everyone = Fold(0, np.arange(len(data.examples)), np.arange(0), np.arange(0))
    member, loader = (
        FoldModel(SCHEMA, Settings(), len(data.labels)),
        data.for_fold(everyone).train_dataloader(),
    )
    member.scaler.fit(data.training_examples(everyone))
    names, widths = channel_names(SCHEMA), member.settings.classifier.imu_widths
    span, is_gyroscope = 2 ** len(widths), torch.tensor([name.startswith("angular") for name in names])
    decoder = torch.nn.ConvTranspose1d(widths[-1], len(names), span, span)
    optimiser = torch.optim.AdamW([*member.parameters(), *decoder.parameters()], 4e-3, weight_decay=0.05)
    schedule, deepest = warmup_cosine(optimiser, EPOCHS * len(loader)), []
    member.classifier.imu.blocks[-1].register_forward_hook(lambda _, __, output: deepest.append(output[0]))
    for batch in (batch for _ in range(EPOCHS) for batch in loader):
        inputs = member.scaler(Augmentation(stretch_share=0.3).before_scaling(batch, SCHEMA))
        size, _, length = inputs.imu.shape
        imu = inputs.imu * ~(is_gyroscope[:, None] & (torch.rand(size, 1, 1) < WITHOUT_GYROSCOPE_SHARE))
        hidden = (torch.rand(size, 1, length // span) < MASKED_SHARE).repeat_interleave(span, 2)
        logits = member.classifier(inputs._replace(imu=imu * ~hidden))
        restoring = (decoder(deepest.pop()) - imu)[hidden.expand_as(imu)].square().mean()
        optimiser.zero_grad()
        (restoring + functional.cross_entropy(logits, batch.label, label_smoothing=0.05)).backward()
        optimiser.step()
        schedule.step()
    return member.classifier.imu.state_dict()


def score(study: Path, encoder: dict[str, torch.Tensor] | None) -> float:
    """The macro F1 of the network alone, which starts from `encoder` if there is one."""
    new_member = train._new_member

    def started(*arguments):
        member = new_member(*arguments)
        member.classifier.imu.load_state_dict(encoder or member.classifier.imu.state_dict())
        return member

    with patch.object(train, "_new_member", started):
        out = study.with_name(f"{study.stem}-{'pretrained' if encoder else 'scratch'}")
        alone = {"blend": False, "baseline_trees": 0}
        return hrlab.train(study, out=out, experiment="activities", model=alone).metrics["macro_f1"]


def gains(rows: pd.DataFrame, count: int, encoder: dict[str, torch.Tensor], out: Path) -> pd.DataFrame:
    """A row for each of `count` small studies that are drawn from `rows`."""
    rng, found = np.random.default_rng(0), []
    out.mkdir(exist_ok=True)
    for number in range(count):
        people = rng.choice(rows["subject"].unique(), N_PEOPLE, replace=False)
        classes = rng.choice(rows["activity"].unique(), N_CLASSES, replace=False)
        study = rows[rows["subject"].isin(people) & rows["activity"].isin(classes)]
        elapsed_ms = study["t_ms"] - study.groupby(["subject", "activity"])["t_ms"].transform("min")
        study[elapsed_ms <= 1000 * WINDOW_S * WINDOWS_EACH].to_csv(path := out / f"{number}.csv", index=False)
        before, after = score(path, None), score(path, encoder)
        found.append({"scratch": before, "pretrained": after, "gain": after - before})
    return pd.concat([table := pd.DataFrame(found), table.agg(["mean", "sem"])])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path, default=WISDM)
    parser.add_argument("--studies", type=int, default=4)
    parser.add_argument("--other", type=Path)
    parser.add_argument("--out", type=Path, default=Path("outputs/gesture_pretraining"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    rows, rng = pd.read_csv(arguments.table), np.random.default_rng(0)
    new_person = rows["subject"].isin(rng.choice(rows["subject"].unique(), N_UNSEEN_PEOPLE, replace=False))
    new_class = rows["activity"].isin(rng.choice(rows["activity"].unique(), N_CLASSES, replace=False))
    rows[~new_person & ~new_class].to_csv(seen := arguments.out / "seen.csv", index=False)
    encoder, unseen = pretrained_encoder(seen), {"wisdm": rows[new_person & new_class]}
    unseen |= {"other": pd.read_csv(arguments.other)} if arguments.other else {}
    for name, table in unseen.items():
        print(
            name,
            gains(table, arguments.studies, encoder, arguments.out / name).round(3).to_string(),
            sep="\n",
            flush=True,
        )


if __name__ == "__main__":
    main()
