from dataclasses import asdict
from importlib import resources

import pytest
import torch
import yaml
from torch.nn.functional import pad

from hrlab.errors import HrlabError
from hrlab.gestures import Settings
from hrlab.gestures.networks.member import FoldModel, draw_hidden, masked_loss, with_imputation
from hrlab.gestures.preprocessing.batch import GestureBatch, collate, prepare
from hrlab.gestures.training.folds import Augmentation


@pytest.fixture(scope="module")
def examples(sequences, schema):
    examples = [prepare(sequence, schema) for sequence in sequences[:6]]
    examples[1] = examples[1]._replace(extras=examples[1].extras * float("nan"))
    examples[2] = examples[2]._replace(imu=examples[2].imu[-1:], extras=examples[2].extras[-1:])
    return examples


def untrained(schema, examples, **classifier):
    """With batch norm statistics that are not zero, so that padding would show."""
    torch.manual_seed(0)
    member = FoldModel(schema, Settings(classifier=classifier), 18)
    member.scaler.fit(examples)
    for module in member.modules():
        if isinstance(module, torch.nn.BatchNorm1d):
            module.momentum = 1.0
    with torch.no_grad():
        member(collate(examples))
    return member.eval().requires_grad_(False)


@pytest.mark.parametrize(
    "classifier", [{"use_latent": True}, {"tof_backbone": "test_resnet", "tof_backbone_px": 8}]
)
def test_padding_and_batch_size_change_nothing(schema, examples, classifier):
    member = untrained(schema, examples, **classifier)
    batch = collate(examples)
    together = member(batch)
    alone = [torch.cat(parts) for parts in zip(*(member(collate([e])) for e in examples), strict=True)]
    junk = GestureBatch(
        pad(batch.imu, (13, 0), value=7), pad(batch.extras, (13, 0), value=7), pad(batch.mask, (13, 0)), None
    )
    assert together[0].std(0).max() > 1e-4
    for other in (alone, member(junk)):
        torch.testing.assert_close(list(other), list(together), atol=1e-6, rtol=0)


def test_the_binary_cnn_sees_only_the_imu_and_the_latent_reaches_the_classifier(schema, examples):
    member, batch = untrained(schema, examples, use_latent=True), collate(examples)
    assert torch.equal(member(batch)[1], member(batch._replace(extras=batch.extras + 9))[1])
    inputs = with_imputation(member.scaler(batch), member.imputer, True)
    assert not torch.allclose(
        member.classifier(inputs), member.classifier(inputs._replace(latent=0 * inputs.latent))
    )


def test_imputation_fills_only_what_is_missing(schema, examples):
    member = untrained(schema, examples)
    inputs = member.scaler(collate(examples))
    changed = with_imputation(inputs, member.imputer, True).extras != inputs.extras
    assert torch.equal(changed, inputs.observed < inputs.mask)


def test_the_imputers_loss_counts_only_masked_and_observed_values(schema, examples):
    inputs = untrained(schema, examples).scaler(collate(examples))
    hidden = draw_hidden(inputs, Settings().imputer)
    shares = hidden.float().mean((1, 2))
    assert 0.49 < shares.min() < shares.max() < 0.81
    predicted = (inputs.extras + 2).requires_grad_()
    loss = masked_loss(predicted, inputs, hidden, schema)
    loss.backward()
    assert loss.item() == pytest.approx(4)
    assert torch.equal(predicted.grad != 0, hidden & (inputs.observed > 0))


@pytest.mark.parametrize("name", ["hf-hub:timm/resnet18.a1_in1k", "local-dir:.", "no_such_network"])
def test_a_backbone_must_be_built_into_timm(schema, name):
    with pytest.raises(HrlabError, match="not built into timm"):
        FoldModel(schema, Settings(classifier={"tof_backbone": name}), 18)


def test_the_config_files_hold_the_defaults():
    def read(name):
        return yaml.safe_load((resources.files("hrlab.conf") / name).read_text())

    assert read("model/gestures.yaml") == asdict(Settings()) | {"_target_": "hrlab.gestures.Settings"}
    assert read("data/gesture_folds.yaml")["augmentation"] == asdict(Augmentation())
