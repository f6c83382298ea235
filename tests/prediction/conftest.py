from functools import cache

import pytest


@pytest.fixture(scope="session")
def trained(hrlab, simulated_folder, tmp_path_factory):
    """The out folder of `hrlab train` with a model, trained once."""

    @cache
    def train(model):
        out = tmp_path_factory.mktemp(model)
        epochs = 3 if model == "kinetic" else 15
        arguments = f"model={model}", f"trainer.max_epochs={epochs}", "data.batch_size=6", f"out={out}"
        assert hrlab("train", simulated_folder, *arguments) == 0
        return out

    return train
