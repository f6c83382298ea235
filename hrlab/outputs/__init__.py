"""An output folder: what hrlab wrote there, its lock, its record, resuming, and reading older ones."""

from hrlab.outputs.files import atomic, plain, read_csv, safe_name, write_csv, write_json, write_text

__all__ = ["atomic", "plain", "read_csv", "safe_name", "write_csv", "write_json", "write_text"]
