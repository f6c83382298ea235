"""sbatch templates. See docs/guides/cluster.md."""
