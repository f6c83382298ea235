"""From a `Sequence` to the scaled batch that the networks take, alike in training and in use."""
