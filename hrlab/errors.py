"""The error that users are meant to see."""


class HrlabError(Exception):
    """A mistake in the input or the config. The message is one line with the cause and the fix."""


class NothingToTrainOnError(HrlabError):
    """Every workout was left out of training."""


class DivergedError(HrlabError):
    """Training left a network that is of no use. Its argument says how that showed."""

    def __str__(self) -> str:
        return f"training diverged ({self.args[0]}), so no model was written; lower the learning rate"
