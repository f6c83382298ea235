"""All that concerns Hydra: typed components, composing a command's config, overrides, and advice on mistakes."""

from hrlab.config.components import (
    CHECKED,
    Share,
    build,
    build_part,
    component,
    kept_settings,
    require_members,
    target_of,
)

__all__ = [
    "CHECKED",
    "Share",
    "build",
    "build_part",
    "component",
    "kept_settings",
    "require_members",
    "target_of",
]
