import copy
import pickle

import pytest

from hrlab.prediction.models import Kinetic
from hrlab.prediction.models.states import smoothed
from hrlab.prediction.storage import load_model, save_model


class WithFastSpeed(Kinetic):
    def all_states(self):
        return [*super().all_states(), *smoothed("speed", (7,))]


@pytest.mark.parametrize("kind", [Kinetic, WithFastSpeed])
def test_each_revision_is_stored_under_its_class_and_loads_as_itself(kind, tmp_path):
    for revision in (1, 2):
        model = kind(revision=revision, channels=["speed"])
        save_model(tmp_path / str(revision), model, {})
        loaded, _ = load_model(tmp_path / str(revision))
        assert isinstance(loaded, kind)
        assert (loaded.class_name(), loaded.states) == (kind.class_name(), model.states)
        assert hasattr(loaded, "variation") == (revision == 2)
        assert (loaded.states[-1].name == "speed_7s") == (kind is WithFastSpeed)


def test_revision_1_can_be_copied_and_sent_to_another_process():
    model = Kinetic(revision=1, channels=["speed"])
    assert type(pickle.loads(pickle.dumps(model))) is type(copy.deepcopy(model)) is type(model)
