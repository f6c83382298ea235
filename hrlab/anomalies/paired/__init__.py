"""Judge a detector on real recordings, by a second sensor or by what a person decided."""
