"""Words that summaries and reports share."""


def quantity(count: int, noun: str) -> str:
    """Such as "1 workout" or "12 workouts". The plural of `noun` must end in a plain s."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
