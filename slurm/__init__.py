"""sbatch templates. See docs/cluster.md."""
