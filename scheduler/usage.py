"""What stored things count against the limits of a room, a person and the whole bot."""

import math
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal, NamedTuple

from scheduler import codec
from scheduler.content import Content
from scheduler.schedule import ACTIVE, Schedule

ROW_BYTES = 500  # a row's short columns, its index entries and the event that announces it
SKIP_BYTES = 200  # a skip is also a row of its schedule's history


class Account(NamedTuple):
    """Whose usage is meant."""

    kind: Literal["room", "person", "bot"]
    id: str = ""


@dataclass(frozen=True, slots=True)
class Usage:
    size: int = 0  # bytes, of everything that is still stored
    schedules: int = 0  # active ones
    daily_posts: int = 0  # the most that the active series can post in a day

    @classmethod
    def of(cls, schedule: Schedule) -> "Usage":
        """Without its files, which several schedules may share."""
        size = stored_size(schedule, codec.to_json(schedule.message))
        return cls(size, 1, daily_posts(schedule)) if schedule.status in ACTIVE else cls(size)

    def __add__(self, other: "Usage") -> "Usage":
        return Usage(
            self.size + other.size,
            self.schedules + other.schedules,
            self.daily_posts + other.daily_posts,
        )

    def growth_from(self, before: "Usage") -> "Usage":
        """What has risen since `before`. What has fallen counts as zero."""
        return Usage(
            max(self.size - before.size, 0),
            max(self.schedules - before.schedules, 0),
            max(self.daily_posts - before.daily_posts, 0),
        )


def stored_size(schedule: Schedule, message_json: str) -> int:
    """Its texts are stored twice: in the message, and again for searching."""
    texts = _bytes(message_json) + _bytes(schedule.message.searchable)
    return ROW_BYTES + texts + SKIP_BYTES * len(schedule.skips)


def template_size(content: Content) -> int:
    return ROW_BYTES + _bytes(codec.to_json(content))


def daily_posts(schedule: Schedule) -> int:
    """An upper bound, from the shortest time between two of its posts, for all its rooms."""
    gap = schedule.rule.shortest_gap()
    copies = (1 + len(schedule.also_in)) * (1 + len(schedule.message.options.ahead))
    if not gap:
        return copies
    most = math.ceil(timedelta(days=1) / gap)
    return copies * min(most, schedule.total or most)


def _bytes(text: str) -> int:
    return len(text) if text.isascii() else len(text.encode(errors="replace"))
