"""A schedule as /show and /preview present it: its coming posts, and all that shapes them."""

import re
from dataclasses import dataclass, fields, replace
from datetime import datetime
from itertools import takewhile
from typing import NamedTuple
from zoneinfo import ZoneInfo

from scheduler.content import Options
from scheduler.posts.render import text_of
from scheduler.recurrence import Interval
from scheduler.schedule import ACTIVE, Status, future_posts


class Coming(NamedTuple):
    at: datetime
    text: str

    def __repr__(self):
        return f"{self.at:%d %b %H:%M:%S} {self.text}"


@dataclass(frozen=True)
class Forecast:
    id: int
    rooms: tuple[str, ...]  # Its own comes first.
    author: str
    status: Status
    resume_at: datetime | None
    zone: str
    title: str
    options: Options
    template: str | None
    queued: bool
    posts: tuple[Coming, ...]
    words: frozenset[str]  # every text that it holds, even while it is paused
    shape: str  # "once", "counted", "ending" or "endless"
    is_interval: bool
    order: str  # of its texts: "single", "each once", "rotating" or "shuffled"

    @classmethod
    def of(cls, schedule, horizon):
        message, campaign = schedule.message, schedule.message.campaign
        instants = takewhile(lambda at: at < horizon, future_posts(schedule))
        posts = []
        for index, at in enumerate(instants):
            number = schedule.number_of(at) + (index if schedule.counts_attempts else 0)
            posts.append(Coming(at, words_of(message.content, text_of(message, number))))
        texts = [*((campaign and campaign.texts) or [message.content.text])]
        texts += campaign.edited.values() if campaign else ()
        return cls(
            id=schedule.id,
            rooms=tuple(address.room for address in schedule.addresses),
            author=schedule.author,
            status=schedule.status,
            resume_at=schedule.resume_at,
            zone=schedule.zone,
            title=message.title,
            options=message.options,
            template=schedule.template,
            queued=schedule.queued,
            posts=tuple(posts),
            words=frozenset(words_of(message.content, text) for text in texts),
            shape=_shape(schedule),
            is_interval=isinstance(schedule.rule, Interval),
            order=_order(campaign),
        )

    @property
    def room(self):
        return self.rooms[0]

    @property
    def is_active(self):
        return self.status in ACTIVE

    @property
    def is_series(self):
        return self.shape != "once"

    @property
    def times(self):
        return [post.at for post in self.posts]

    @property
    def texts(self):
        return [post.text for post in self.posts]

    @property
    def walls(self):
        return [self.wall(at) for at in self.times]

    def wall(self, instant):
        return instant.astimezone(ZoneInfo(self.zone)).replace(tzinfo=None)

    def after(self, instant):
        return replace(self, posts=tuple(post for post in self.posts if post.at > instant))

    def differences(self, other):
        """The names of what differs. Texts that only have more or fewer after them do not."""
        names = {f.name for f in fields(self) if getattr(self, f.name) != getattr(other, f.name)}
        if self.times != other.times:
            names.add("times")
        if not agree(self.texts, other.texts):
            names.add("texts")
        return names - {"posts"}


def agree(first, second):
    """Whether one list begins with the other."""
    return all(a == b for a, b in zip(first, second, strict=False))


def words_of(content, text=None):
    """The text without a campaign's header, and then a poll's question."""
    plain = (text or content.text).plain.rpartition("\n\n")[2]
    return " ".join(filter(None, [plain, content.poll and content.poll.question]))


def labels_in(*texts):
    return re.findall(r"word\d+x", " ".join(texts))


def _shape(schedule):
    if not schedule.rule.recurring:
        return "once"
    if schedule.total is None:
        return "endless"
    return "counted" if getattr(schedule.rule, "count", None) else "ending"


def _order(campaign):
    if not (campaign and campaign.texts):
        return "single"
    return "shuffled" if campaign.shuffle else "rotating" if campaign.rotate else "each once"
