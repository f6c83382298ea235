"""A model folder: `model.json` with a format version and plain config, and safetensors weights."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hrlab.errors import HrlabError
from hrlab.outputs import atomic, write_json

if TYPE_CHECKING:
    import torch

FORMAT_VERSION = 1
MANIFEST = "model.json"
WEIGHTS = "weights.safetensors"


@contextmanager
def writing(folder: Path, kind: str, config: Mapping[str, Any]) -> Iterator[Path]:
    """Yield a folder to put weights in. It becomes `folder`, whole, when the block succeeds."""
    with atomic(folder) as temporary:
        write_json(temporary / MANIFEST, {"format_version": FORMAT_VERSION, "kind": kind, "config": config})
        yield temporary


def locate(folder: str | Path, key: str = "model_dir") -> Path:
    """The model folder, given itself or the training run that holds it. An error names the config `key`."""
    folder = Path(folder).expanduser()
    for candidate in (folder, folder / "model"):
        if (candidate / MANIFEST).is_file():
            return candidate
    raise HrlabError(f"{folder} holds no {MANIFEST}; point {key} at the model/ folder of `hrlab train`")


def read_manifest(folder: str | Path, kind: str | None = None) -> dict[str, Any]:
    """The folder's `format_version`, `kind` and `config`."""
    path = locate(folder) / MANIFEST
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        version, found, _ = int(manifest["format_version"]), manifest["kind"], dict(manifest["config"])
    except (ValueError, KeyError, TypeError) as error:
        raise HrlabError(f"{path} is damaged ({error}); train the model again") from error
    if version > FORMAT_VERSION:
        raise HrlabError(f"{path} has format {version}, newer than {FORMAT_VERSION}; upgrade hrlab")
    if kind and found != kind:
        raise HrlabError(f"{path.parent} holds a {found} model, and a {kind} model is needed")
    return manifest


def save_weights(folder: Path, tensors: Mapping[str, "torch.Tensor"], name: str = WEIGHTS) -> None:
    """Write named tensors as a safetensors file in `folder`."""
    from safetensors.torch import save

    (folder / name).write_bytes(save({k: v.detach().cpu().clone().contiguous() for k, v in tensors.items()}))


def load_weights(folder: str | Path, name: str = WEIGHTS) -> dict[str, "torch.Tensor"]:
    """The named tensors of one of the folder's safetensors files."""
    from safetensors import SafetensorError
    from safetensors.torch import load_file

    path = locate(folder) / name
    try:
        return load_file(path)
    except (OSError, SafetensorError) as error:
        raise HrlabError(f"{path} cannot be read ({error}); train the model again") from error
