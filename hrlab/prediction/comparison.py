"""Moved: `hrlab.compat` says where."""

from hrlab.compat import moved_names

__getattr__ = moved_names(__name__)
