"""Timestamps as editors and people write them."""

import re

CLOCK = r"-?\d{1,6}(?: ?[:.,] ?\d{1,9}){1,3}"


def seconds(clock: str) -> float:
    """Read what `CLOCK` matches: `1:02:03.5`, `02:03,500`, `00:00:02`, `0:00:04:56` or `00.00.01.500`."""
    fields = re.findall(r"\d+", clock)
    marks = re.findall(r"[:.,]", clock)
    fraction = fields.pop() if len(fields) == 4 or (marks[-1] != ":" and marks != [".", "."]) else "0"
    whole = sum(int(field) * 60**place for place, field in enumerate(reversed(fields)))
    return 0.0 if clock.startswith("-") else whole + int(fraction) / 10 ** len(fraction)
