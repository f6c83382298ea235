"""The colours of every plot, report and page. Green is repaired, and red is a fault that is not."""

COLOURS = {
    "measured": "#1f2933",
    "expected": "#2b7bba",
    "repaired": "#0f9d58",
    "fault": "#d64545",
    "flagged": "#e69f00",
    "effort": "#b8c0c8",
    "reference": "#9b59b6",  # a second sensor
    "recovery": "#0b8793",
    "rejected": "#9aa5b1",
}
