"""A model folder: `model.json` with a format version and plain config, and safetensors weights."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hrlab.config import own_code
from hrlab.errors import HrlabError
from hrlab.outputs import atomic
from hrlab.outputs.contents import LEFT_BY_THE_SYSTEM, matcher
from hrlab.outputs.formats import read_stored, write_stored

if TYPE_CHECKING:
    import torch

MANIFEST = "model.json"
WEIGHTS = "weights.safetensors"
MODEL_FILES = (MANIFEST, "*.safetensors", "split.csv", "thresholds.json")
NETWORKS: dict[str, Any] = {}  # by name, the classes that a folder may name: those that have been imported


def own_networks(config: Mapping[str, Any]) -> dict[str, type]:
    """The user's classes that a config names, of those that have been imported."""
    text = json.dumps(config, default=str)
    return {name: cls for name, cls in NETWORKS.items() if "." in name and json.dumps(name) in text}


def code_of(config: Mapping[str, Any]) -> dict[str, str]:
    """The `sources` of the user's code that a model's config names, as far as it has been imported."""
    imported = [name for name in own_code.targets(config) if name.rpartition(".")[0] in sys.modules]
    return own_code.sources([*own_networks(config).values(), *imported])


def checked_code(folder: str | Path, allow_changed_code: bool) -> dict[str, str]:
    """The `code_of` the folder's model. Unless it is allowed, code that has changed since training is refused."""
    manifest = read_manifest(folder)
    code = code_of(manifest["config"])
    if not allow_changed_code:
        own_code.require_unchanged(manifest.get("code", {}), own_code.hashes(code), folder)
    return code


@contextmanager
def writing(folder: Path, kind: str, config: Mapping[str, Any]) -> Iterator[Path]:
    """Yield a folder for weights. When the block succeeds it replaces `folder`, which may hold only a model."""
    is_own = matcher(MODEL_FILES).match if (folder / MANIFEST).is_file() else None
    for file in filter(Path.is_file, folder.rglob("*")):
        if not (is_own and is_own(file.name)) and not LEFT_BY_THE_SYSTEM.fullmatch(file.name):
            raise HrlabError(f"saving a model in {folder} would delete {file}; choose another folder")
    with atomic(folder) as temporary:
        code = own_code.hashes(code_of(config))
        write_stored(temporary / MANIFEST, "model", {"kind": kind, "config": config, "code": code})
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
    manifest = read_stored(path, "model", "train the model again")
    if not ((found := manifest.get("kind")) and isinstance(manifest.get("config"), dict)):
        raise HrlabError(f"{path} is damaged (it lacks a kind or a config); train the model again")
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
