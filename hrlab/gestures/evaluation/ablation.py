"""Predict each fold's test subjects with that fold's member, with sensors withheld in turn."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch

from hrlab.gestures.model import GestureModel, batches
from hrlab.gestures.networks.member import Member
from hrlab.gestures.preprocessing.batch import Batch, Example
from hrlab.gestures.preprocessing.motion import channel_names, vector_names
from hrlab.gestures.schema import Schema

IMU_ONLY, IMPUTED, ALL_SENSORS, TEST_MIX = "IMU only", "IMU with imputed sensors", "All sensors", "Test mix"


class Condition(NamedTuple):
    """What a model has to do without."""

    extras: Sequence[slice] = ()
    imu: Sequence[int] = ()
    impute: bool = False

    def apply(self, examples: list[Example]) -> Iterator[Batch]:
        """The examples in batches, with the withheld channels set to missing."""
        for batch in batches(examples):
            batch.imu[:, list(self.imu)] = torch.nan
            for place in self.extras:
                batch.extras[:, place] = torch.nan
            yield batch


def modality_names(schema: Schema) -> dict[str, str]:
    """What a report calls each kind of extra sensor."""
    return {"thm": schema.thm_name, "tof": "time of flight"}


def sensor_conditions(member: Member) -> dict[str, Condition]:
    """The sets of sensors to compare. The last is the data as it was recorded."""
    places = member.schema.modalities
    conditions = {IMU_ONLY: Condition(list(places.values()))}
    if member.imputer:
        conditions[IMPUTED] = Condition(list(places.values()), impute=True)
    if len(places) > 1:
        for added in places:
            others = [place for name, place in places.items() if name != added]
            conditions[f"IMU + {modality_names(member.schema)[added]}"] = Condition(others)
    return conditions | ({ALL_SENSORS: Condition(impute=True)} if places else {})


def channel_conditions(schema: Schema) -> dict[str, Condition]:
    """Each motion vector and each extra sensor withheld on its own."""
    owners = [name.partition(".")[0] for name in channel_names(schema)]
    vectors = {
        vector: Condition(imu=[i for i, owner in enumerate(owners) if owner == vector], impute=True)
        for vector in vector_names(schema)
    }
    return vectors | {name: Condition([place]) for name, place in schema.sensors.items()}


def predict_under(
    model: GestureModel, examples: list[Example], conditions: dict[str, Condition]
) -> pd.DataFrame:
    """Class indices, with a column for each condition."""
    found = {name: model.probabilities(c.apply(examples), c.impute) for name, c in conditions.items()}
    return pd.DataFrame({name: model.classes(probabilities) for name, probabilities in found.items()})


def predict_by_rule(model: GestureModel, examples: list[Example]) -> pd.DataFrame:
    """Class indices, with a column for each decision rule."""
    found = model.probabilities(batches(examples))
    return pd.DataFrame({decision: model.classes(found, decision) for decision in found.target})


def as_in_test_set(by_sensors: pd.DataFrame) -> np.ndarray:
    """What the model answers when a random half of the sequences comes with the IMU alone."""
    lacks_extras = np.random.default_rng(0).permutation(len(by_sensors)) % 2 == 1
    return np.where(lacks_extras, by_sensors.get(IMPUTED, by_sensors[IMU_ONLY]), by_sensors[ALL_SENSORS])


@torch.inference_mode()
def imputation_errors(member: Member, examples: list[Example]) -> pd.DataFrame:
    """Each sequence's summed squared errors on observed values, in scaled units, where the mean is zero."""
    assert member.imputer
    parts = []
    for batch in batches(examples):
        inputs = member.scaler(batch)
        errors = member.imputer(inputs.imu, inputs.mask)[0] - inputs.extras
        terms = {"imputer": errors.square(), "mean": inputs.extras.square(), "count": 1}
        sums = {
            (modality, name): (term * inputs.observed)[:, place].sum((1, 2)).numpy()
            for modality, place in member.schema.modalities.items()
            for name, term in terms.items()
        }
        parts.append(pd.DataFrame(sums))
    return pd.concat(parts, ignore_index=True)
