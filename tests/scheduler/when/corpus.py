"""Scoring the time language on the public corpus."""

import json
from datetime import UTC, datetime
from itertools import islice

from scheduler.errors import Invalid
from scheduler.when import Context, read


def load(path):
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()]


def context_of(row):
    return Context(datetime.fromisoformat(row["now"]).astimezone(UTC), row["zone"], row["lang"])


def verdict(row):
    """One of "right", "refused" and "wrong", which is an answer other than the label."""
    context = context_of(row)
    try:
        reading = read(row["text"], context)
    except Invalid:
        return "right" if row["kind"] == "refuse" else "refused"
    times = list(islice(reading.rule.upcoming(context.now, reading.zone), 5))
    expected = [datetime.fromisoformat(instant) for instant in row.get("expect") or ()]
    return "right" if (times, reading.message) == (expected, row.get("message", "")) else "wrong"
