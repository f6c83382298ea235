import pandas as pd
import pytest

from hrlab.gestures import load_model, simulate
from hrlab.gestures.reading import read_sequences
from hrlab.gestures.simulation import competition_schema
from hrlab.gestures.sources import SequenceTable

SMALL = [
    "experiment=gestures",
    "data.n_folds=3",
    "data.batch_size=16",
    "data.schema.max_length_s=3",
    "model.imputer.epochs=1",
    "model.imputer.widths=[8,8]",
    "model.binary.epochs=7",
    "model.binary.widths=[16,16]",
    "model.classifier.epochs=12",
    "model.classifier.imu_widths=[16,16]",
    "model.classifier.thm_width=8",
    "model.classifier.tof_widths=[8,8]",
    "model.classifier.fusion_width=48",
    "model.classifier.dropout=0",
    "model.optimisation.learning_rate=0.02",
    "model.baseline_trees=10",
]


@pytest.fixture(scope="session")
def schema():
    return competition_schema()


@pytest.fixture(scope="session")
def download(tmp_path_factory):
    """A simulated download with nine subjects, of whom the second is left-handed."""
    folder = tmp_path_factory.mktemp("download")
    simulate(folder, n_subjects=9, sequences_each=30)
    return folder


@pytest.fixture(scope="session")
def rows(download):
    return pd.read_csv(download / "train.csv")


@pytest.fixture(scope="session")
def sequences(download, schema):
    return read_sequences(download, SequenceTable(), schema, labelled=True).sequences


@pytest.fixture(scope="session")
def train(hrlab):
    """Train small networks, and return the exit code."""
    return lambda path, out, *overrides: hrlab("train", path, *SMALL, f"out={out}", *overrides)


@pytest.fixture(scope="session")
def run(train, download, tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    assert train(download, out, "data.folds=[0]") == 0
    return out


@pytest.fixture(scope="session")
def model(run):
    return load_model(run)
