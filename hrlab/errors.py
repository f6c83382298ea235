"""The error that users are meant to see."""


class HrlabError(Exception):
    """A mistake in the input or the config. The message is one line with the cause and the fix."""


class NothingToTrainOnError(HrlabError):
    """Every workout was left out of training."""
