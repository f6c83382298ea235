"""LightningDataModules, splits, batching and the transforms that configs chain."""
