"""Words that summaries and reports share."""


def quantity(count: int, noun: str) -> str:
    """Such as "1 workout" or "12 workouts". The plural of `noun` must end in a plain s."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def clock(second: float) -> str:
    """Seconds as minutes and seconds, such as 12:05."""
    return f"{int(second) // 60}:{int(second) % 60:02d}"
