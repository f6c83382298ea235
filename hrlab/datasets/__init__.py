"""Public data sets: what they are, where they are kept, and how they are fetched."""

from hrlab.datasets.dataset import Dataset, list_datasets, load_dataset
from hrlab.datasets.fetching import fetch

__all__ = ["Dataset", "fetch", "list_datasets", "load_dataset"]
