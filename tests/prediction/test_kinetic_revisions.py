import copy
import json
import pickle

import pytest

from hrlab import HrlabError, train
from hrlab.prediction.models import Kinetic, KineticRevision1
from hrlab.prediction.models.states import smoothed
from hrlab.prediction.storage import Trained, load_models, save_model


class WithFastSpeed(Kinetic):
    def all_states(self):
        return [*super().all_states(), *smoothed("speed", (7,))]


class FirstWithFastSpeed(WithFastSpeed, KineticRevision1):
    pass


@pytest.mark.parametrize("kind", [Kinetic, KineticRevision1, WithFastSpeed, FirstWithFastSpeed])
def test_each_revision_loads_as_itself(kind, tmp_path):
    model = kind(channels=["speed"])
    save_model(tmp_path, Trained(model))
    loaded = load_models(tmp_path)[0].model
    assert type(loaded) is kind and loaded.states == model.states
    assert ("variation.directions" in loaded.state_dict()) == (kind.revision == 2)
    assert (loaded.states[-1].name == "speed_7s") == issubclass(kind, WithFastSpeed)


def test_a_folder_without_a_revision_holds_revision_1_and_a_subclass_is_told_so(tmp_path):
    save_model(tmp_path, Trained(FirstWithFastSpeed(channels=["speed"])))
    manifest = json.loads((tmp_path / "model.json").read_text())
    del manifest["config"]["settings"]["revision"], manifest["config"]["arguments"]
    (tmp_path / "model.json").write_text(json.dumps(manifest))
    assert load_models(tmp_path)[0].model.settings.revision == 1
    manifest["config"]["model"] = WithFastSpeed.class_name()
    (tmp_path / "model.json").write_text(json.dumps(manifest))
    with pytest.raises(HrlabError, match="the class KineticRevision1"):
        load_models(tmp_path)


def test_the_key_chooses_revision_1(simulated_folder, tmp_path, undrawn):
    keys = {"model.revision": 1, "model.max_epochs": 0}
    result = train(simulated_folder / "sim-01", out=tmp_path, **keys)
    assert type(load_models(result.model_dir)[0].model) is KineticRevision1


def test_revision_1_can_be_copied_and_sent_to_another_process():
    model = KineticRevision1(channels=["speed"])
    assert type(pickle.loads(pickle.dumps(model))) is type(copy.deepcopy(model)) is type(model)
