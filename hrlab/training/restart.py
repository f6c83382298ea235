"""The names of what a training leaves in its output folder."""

from hrlab.outputs.contents import CHECKPOINTS as FOLDER
from hrlab.outputs.resume import RESUMABLE, WANDB_PREFIX, close_checkpoints

__all__ = ["FOLDER", "RESUMABLE", "WANDB_PREFIX", "close_checkpoints"]
