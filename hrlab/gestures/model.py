"""A trained gesture model: members that vote, the decision rule, the model folder, and the competition's entry."""

import logging
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pydantic
import torch

from hrlab.errors import HrlabError
from hrlab.gestures.networks.member import DECISIONS, FoldModel
from hrlab.gestures.preprocessing.batch import BATCH_SIZE, GestureBatch, batches, collate, prepare
from hrlab.gestures.reading import SequenceSet, read_sequences
from hrlab.gestures.schema import Schema, Sequence
from hrlab.gestures.settings import Decision, Settings
from hrlab.gestures.sources import Recordings, SequenceTable, Source, from_frame
from hrlab.progress import track
from hrlab.training import model_folder
from hrlab.workouts.settings import ReadSettings

KIND = "gestures"
log = logging.getLogger(__name__)


class Probabilities(NamedTuple):
    """What a model makes of N sequences, before any threshold."""

    gestures: np.ndarray  # (N, classes)
    target: dict[str, np.ndarray]  # (N,) for each decision rule that the model has


def decide(gestures: np.ndarray, is_target: np.ndarray, n_targets: int) -> np.ndarray:
    """The likeliest target where `is_target`, and the likeliest other gesture elsewhere."""
    if not n_targets:
        return gestures.argmax(1)
    return np.where(
        is_target, gestures[:, :n_targets].argmax(1), n_targets + gestures[:, n_targets:].argmax(1)
    )


@dataclass
class GestureModel:
    """`labels` are the training set's gestures, the targets first."""

    members: list[FoldModel]
    labels: list[str]
    source: SequenceTable | Recordings

    def __post_init__(self) -> None:
        self.schema = max((member.schema for member in self.members), key=lambda s: len(s.columns))
        self.n_targets = sum(label in self.schema.targets for label in self.labels)
        has_gate = any(member.binary for member in self.members)
        self.decision: Decision = self.members[0].settings.decision if has_gate else "joint"
        for member in self.members:
            member.eval()

    @torch.inference_mode()
    def probabilities(
        self, data: Iterable[GestureBatch], impute: bool = True, voter: str | None = None
    ) -> Probabilities:
        """Averaged over the members. `voter` picks one part of a blend: network, convolutions or trees."""
        gestures, gates = [], []
        for batch in data:
            votes = [
                m(GestureBatch(*(x.to(m.thresholds.device) for x in batch)), impute, voter)
                for m in self.members
            ]
            gestures.append(np.mean([vote.cpu().numpy() for vote, _ in votes], axis=0))
            if gate_votes := [vote.cpu().numpy() for _, vote in votes if vote is not None]:
                gates.append(np.mean(gate_votes, axis=0))
        joined = np.concatenate(gestures)
        cascade = {"cascade": np.concatenate(gates)} if gates else {}
        return Probabilities(joined, cascade | {"joint": joined[:, : self.n_targets].sum(1)})

    def classes(self, probabilities: Probabilities, decision: str | None = None) -> np.ndarray:
        """Indices into `labels`."""
        decision = decision or self.decision
        if decision not in probabilities.target:
            raise HrlabError(
                f"this model has no decision {decision!r}; use {' or '.join(probabilities.target)}"
            )
        voters = [member for member in self.members if member.binary or decision == "joint"]
        threshold = np.mean([float(member.thresholds[DECISIONS.index(decision)]) for member in voters])
        return decide(probabilities.gestures, probabilities.target[decision] >= threshold, self.n_targets)

    def by_class(self, probabilities: Probabilities) -> pd.DataFrame:
        """A column p_LABEL for each label."""
        return pd.DataFrame(probabilities.gestures, columns=self.labels).add_prefix("p_")

    def read(self, paths: str | Path | Iterable[str | Path], cache_dir: str | None = None) -> SequenceSet:
        """Read new data that has the layout of the training data."""
        return read_sequences(paths, self.source, self.schema, read=ReadSettings(cache_dir=cache_dir))

    def predict(
        self, sequences: list[Sequence], decision: Decision | None = None, batch_size: int = BATCH_SIZE
    ) -> pd.DataFrame:
        """A row for each sequence: sequence_id, gesture, p_target and p_gesture, or without targets each p_LABEL."""
        if not sequences:
            raise HrlabError("there is no sequence to predict; give at least one")
        examples = [prepare(sequence, self.schema) for sequence in track(sequences, "Preparing sequences")]
        found = self.probabilities(track(batches(examples, batch_size), "Predicting batches"))
        classes = self.classes(found, decision)
        table = pd.DataFrame(
            {"sequence_id": [s.id for s in sequences], "gesture": np.array(self.labels)[classes]}
        )
        if not self.n_targets:
            return table.join(self.by_class(found))
        p_gesture = found.gestures[np.arange(len(classes)), classes]
        return table.assign(p_target=found.target[decision or self.decision], p_gesture=p_gesture)

    def predict_frame(self, sequence: Any, demographics: Any = None) -> str:
        """The gesture of one sequence, given as a polars or pandas frame at the model's rate."""
        columns = self.source if isinstance(self.source, SequenceTable) else SequenceTable()
        example = prepare(from_frame(sequence, demographics, self.schema, columns), self.schema)
        return self.labels[self.classes(self.probabilities([collate([example])]))[0]]

    def save(self, folder: str | Path) -> None:
        """Write the model folder, which `load_model` opens."""
        source = (
            replace(self.source, demographics=None) if isinstance(self.source, SequenceTable) else self.source
        )
        members = [
            {"schema": asdict(m.schema), "settings": asdict(m.settings), "trained_on": list(m.trained_on)}
            for m in self.members
        ]
        config = {"labels": self.labels, "source": asdict(source), "members": members}
        with model_folder.writing(Path(folder), KIND, config) as temporary:
            model_folder.save_weights(temporary, torch.nn.ModuleList(self.members).state_dict())


def _load(folder: str | Path) -> GestureModel:
    config = model_folder.read_manifest(folder, KIND)["config"]
    try:
        labels = [str(label) for label in config["labels"]]
        members = [
            FoldModel(Schema(**m["schema"]), Settings(**m["settings"]), len(labels))
            for m in config["members"]
        ]
        for member, stored in zip(members, config["members"], strict=True):
            member.trained_on = [str(subject) for subject in stored.get("trained_on", ())]
        torch.nn.ModuleList(members).load_state_dict(model_folder.load_weights(folder))
        return GestureModel(members, labels, pydantic.TypeAdapter(Source).validate_python(config["source"]))
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise HrlabError(f"{folder} is damaged, or from a newer hrlab; upgrade, or train it again") from error


def load_model(folder: str | Path, *others: str | Path) -> GestureModel:
    """Load a model folder. Several become one ensemble, and may include models of the IMU alone.

    Args:
        folder: A `model/` folder of `hrlab train experiment=gestures`, or the output folder that holds it.
        *others: Further folders, with the same gestures and channels.

    Example:
        ```python
        model = load_model("first/model")
        print(model.predict(model.read("simulated").sequences))
        ```
    """
    models = [_load(each) for each in (folder, *others)]
    joined = GestureModel([m for model in models for m in model.members], models[0].labels, models[0].source)
    for model in models:
        if model.labels != joined.labels or model.schema not in (joined.schema, joined.schema.imu_only()):
            raise HrlabError(
                "these models differ in their gestures or channels; ensemble models of one data set"
            )
    return joined


class Submission:
    """Loads the model folders once. Hand its `predict` to the competition's server, which an error would stop."""

    def __init__(self, model_dir: str | Path, *others: str | Path) -> None:
        self.model = load_model(model_dir, *others)
        self.fallback = self.model.labels[-1]  # a non-target: the server refuses the word "non_target"
        self.n_fallbacks = 0

    def predict(self, sequence: Any, demographics: Any = None) -> str:
        """A gesture of the training set, whatever the frames hold."""
        try:
            return self.model.predict_frame(sequence, demographics)
        except Exception as error:
            self.n_fallbacks += 1
            log.warning("Fallback %d, answering %r: %r", self.n_fallbacks, self.fallback, error)
            return self.fallback
