"""Mistakes that only a command line can make, caught before Hydra starts."""

import re
from importlib import metadata

from hrlab.errors import HrlabError


def check_search(overrides: list[str]) -> None:
    """Optuna is an extra. Its version 2 cannot open a database with SQLAlchemy 2, and Hydra accepts no later one."""
    stores = any(re.fullmatch(r"\+*hydra\.sweeper\.storage=(?!null$).*", word) for word in overrides)
    if not stores and "experiment=search" not in overrides:
        return
    versions = [found.version for found in metadata.distributions(name="optuna")]
    if not versions:
        raise HrlabError("a search needs Optuna; install hrlab's `search` extra: pip install '.[search]'")
    if stores and versions[0].startswith("2."):
        raise HrlabError(
            "hydra.sweeper.storage cannot be used, as Optuna 2 does not work with SQLAlchemy 2; "
            "leave it out, and read the trials with `hrlab compare OUT`"
        )
