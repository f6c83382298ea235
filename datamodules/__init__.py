"""LightningDataModules, batching and the transforms that configs chain."""
