"""From files and data frames to `Sequence`s."""
