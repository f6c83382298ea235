"""`hrlab fetch`: put a public data set in the cache, where `dataset=NAME` finds it.

Every file is checked against its SHA-256. Run the command again to resume it. Without a NAME, it lists the
data sets and says which are present.
"""

from dataclasses import dataclass, field
from pathlib import Path

from hrlab.datasets import Dataset, fetch, list_datasets
from hrlab.datasets.fetching import write_mirror
from hrlab.errors import HrlabError
from hrlab.pipeline.inputs import CommandConfig


@dataclass
class CacheSettings:
    """Where downloaded data sets are kept."""

    cache_dir: str | None = None  # else $HRLAB_CACHE_DIR, else the user's cache folder


@dataclass
class Config(CommandConfig):
    """The keys of `hrlab fetch`."""

    dataset: str | None = None  # the NAME, which is usually given by position
    mirror: str | None = (
        None  # a folder or URL that holds each file under its SHA-256; null: the owners' sites
    )
    to_mirror: str | None = None  # a folder to copy the files into afterwards, for use as a mirror elsewhere
    read: CacheSettings = field(default_factory=CacheSettings)


def main(config: Config, out: Path) -> None:
    """Fetch the named data sets, or list them all if none is named."""
    names = [*config.paths, *filter(None, [config.dataset])]
    if not names and (config.mirror or config.to_mirror):
        raise HrlabError("name the data set to fetch; `hrlab fetch` alone lists them")
    if not names:
        print(*_listing(list_datasets(config.read.cache_dir)), sep="\n")
    for name in names:
        dataset = fetch(name, config.mirror, config.read.cache_dir)
        print(*_summary(dataset), sep="\n")
        if config.to_mirror:
            write_mirror(dataset, Path(config.to_mirror).expanduser())
            print(f"Mirror: {config.to_mirror}")


def _size(dataset: Dataset) -> str:
    return f"{sum(file.bytes for file in dataset.files) / 1e6:.1f} MB"


def _listing(datasets: list[Dataset]) -> list[str]:
    lines = []
    for each in datasets:
        how = _size(each) if each.files else "by hand"
        lines.append(f"{each.name:<18} {each.status():<10} {how:>8}  {each.summary}")
        lines.append(f"{'':<39} {each.homepage} ({each.licence})")
    return [
        *lines,
        "`hrlab fetch NAME` downloads one, or says how to get it by hand. Then give dataset=NAME in place of PATH.",
        f"Cache: {datasets[0].folder.parent}",
    ]


def _summary(dataset: Dataset) -> list[str]:
    checked = f" ({len(dataset.files)} files, {_size(dataset)}, checksums verified)" if dataset.files else ""
    return [
        f"{dataset.name}: {dataset.summary}{checked}",
        f"Licence: {dataset.licence}",
        f"Credit: {dataset.credit}, {dataset.homepage}",
        f"Folder: {dataset.folder}",
        f"Use it with: {dataset.example if dataset.files and dataset.example else f'dataset={dataset.name}'}",
    ]
