"""The networks and how they are trained. conf/model/gestures.yaml lists the same keys."""

from dataclasses import asdict, field
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from hrlab.config import Share, component
from hrlab.errors import HrlabError
from hrlab.gestures.schema import Schema
from hrlab.outputs.record import dotted
from hrlab.training.networks import NetworkSpec


def _odd(kernel: int) -> int:
    if kernel % 2 == 0:
        raise ValueError("a kernel must be odd")
    return kernel


Widths = Annotated[list[PositiveInt], Field(min_length=1)]
Kernel = Annotated[PositiveInt, AfterValidator(_odd)]
Decision = Literal["cascade", "joint"]


@component
class ImputerSettings:
    """The network that predicts the extra sensors from the IMU."""

    epochs: PositiveInt = 10
    widths: Widths = field(default_factory=lambda: [32, 48, 64])
    kernel: Kernel = 5
    min_masked_share: Share = 0.5
    max_masked_share: Share = 0.8

    def __post_init__(self) -> None:
        if not 0 < self.min_masked_share <= self.max_masked_share:
            raise ValueError("min_masked_share must be above 0 and at most max_masked_share")


@component
class BinarySettings:
    """The network that tells targets from other gestures."""

    epochs: PositiveInt = 24
    widths: Widths = field(default_factory=lambda: [48, 96, 160])
    kernel: Kernel = 5
    dropout: Share = 0.2
    gesture_weight: NonNegativeFloat = 1.0  # of the auxiliary loss; 0: binary cross-entropy alone


@component
class ClassifierSettings:
    """The network that names the gesture."""

    epochs: PositiveInt = 30
    imu_widths: Widths = field(default_factory=lambda: [64, 128, 192])
    kernel: Kernel = 5
    thm_width: PositiveInt = 32
    thm_layers: PositiveInt = 1
    tof_widths: Widths = field(default_factory=lambda: [16, 32])
    tof_backbone: str | None = None  # a timm model, in place of the small CNN
    tof_backbone_px: PositiveInt = 32  # the grids are enlarged to this for it
    tof_pretrained: bool = False  # download the backbone's weights when training starts
    use_latent: bool = False  # also fuse the imputer's latent
    fusion_width: PositiveInt = 128
    dropout: Share = 0.2
    label_smoothing: Share = 0.05


@component
class Optimisation:
    """What the optimiser and the default schedule are given."""

    learning_rate: PositiveFloat = 4e-3
    weight_decay: NonNegativeFloat = 0.05
    warmup_share: Share = 0.1
    patience_epochs: PositiveInt | None = 15  # stop after this many without a better validation loss


@component
class Settings:
    """A stage that is None is left out. Without `binary`, the decision is the joint classifier's."""

    imputer: ImputerSettings | None = field(default_factory=ImputerSettings)
    binary: BinarySettings | None = field(default_factory=BinarySettings)
    classifier: ClassifierSettings = field(default_factory=ClassifierSettings)
    decision: Decision = "cascade"
    imu_only_weight: Share = 0.3  # of a second, IMU-only classifier; 0: none is trained
    optimisation: Optimisation = field(default_factory=Optimisation)
    baseline_trees: NonNegativeInt = 200  # in the baseline and in the blend; 0: no baseline
    blend: bool | None = (
        None  # random convolutions and trees vote with the classifier; None: unless there are targets
    )
    network: NetworkSpec | None = None  # a `GestureNetwork` of your own, in place of the classifier

    def __post_init__(self) -> None:
        if self.classifier.use_latent and self.imputer is None:
            raise ValueError("classifier.use_latent needs an imputer; set it to false")
        if self.network and self.classifier.use_latent:
            raise ValueError("classifier.use_latent is for hrlab's classifier, and not for model.network")

    def blends(self, schema: Schema) -> bool:
        """Whether a model of `schema` has a blend."""
        return not schema.targets if self.blend is None else self.blend

    def require_acting(self, schema: Schema) -> None:
        """Refuse a changed setting of a part that `schema` has no use for. Turning a part off is always allowed."""
        if self.blends(schema) and not self.baseline_trees:
            raise HrlabError("the blend needs trees; raise model.baseline_trees, or set model.blend=false")
        is_grid = [bool(modality.grid) for modality in schema.declared.values()]
        needs = {
            ("imputer.", "imu_only_weight", "classifier.use_latent"): ("an extra sensor", is_grid),
            ("classifier.thm_",): ("an extra sensor that is a series", not all(is_grid)),
            ("classifier.tof_",): ("an extra sensor that is a grid", any(is_grid)),
            ("binary.",): ("targets", schema.targets),
        }
        own, usual = (dotted(asdict(each)) for each in (self, Settings()))  # type: ignore[call-overload]
        for key in (key for key, value in own.items() if value and value != usual.get(key)):
            for keys, (needed, is_there) in needs.items():
                if key.startswith(keys) and not is_there:
                    raise HrlabError(f"model.{key} needs {needed} in data.schema; leave that key out")
