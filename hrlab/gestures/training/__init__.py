"""Training with Lightning, fold by fold and stage by stage."""
