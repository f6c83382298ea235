"""Heart-rate models."""
