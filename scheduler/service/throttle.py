"""How often the bot listens to one user, and how often it answers outsiders.

Each worker keeps its own counts, in memory.
"""

from collections import deque
from datetime import datetime, timedelta
from itertools import islice

from scheduler.errors import TooFast
from scheduler.roles import Caller
from scheduler.service.quota_refusals import over_limit

_MINUTE = timedelta(minutes=1)
_OUTSIDERS_A_MINUTE = 6
_OUTSIDER_SILENCE = timedelta(minutes=10)  # before the same room is answered again


class CommandThrottle:
    def __init__(self, per_minute: int) -> None:
        self._limit = per_minute
        self._recent: dict[str, deque[tuple[datetime, str | None]]] = {}

    def count(self, caller: Caller) -> None:
        """A command counts at the time it was sent, so a backlog after downtime is not refused."""
        now, limit = caller.at, self._limit
        recent = self._recent.pop(caller.id, None) or deque(maxlen=limit)
        for user in list(islice(self._recent, 2)):  # These were heard from longest ago.
            if now - self._recent[user][-1][0] >= _MINUTE:
                del self._recent[user]
        self._recent[caller.id] = recent
        if caller.request and recent and recent[-1][1] == caller.request:
            return  # It is the same request, tried again.
        if len(recent) == limit and timedelta() <= now - recent[0][0] < _MINUTE:
            raise TooFast(over_limit("commands", limit))
        recent.append((now, caller.request))


class OutsiderThrottle:
    def __init__(self) -> None:
        self._answered: dict[str, datetime] = {}  # by room

    def may_answer(self, room: str, now: datetime) -> bool:
        """If it returns true, the answer is counted."""
        answered = self._answered = {
            each: at for each, at in self._answered.items() if abs(now - at) < _OUTSIDER_SILENCE
        }
        this_minute = sum(abs(now - at) < _MINUTE for at in answered.values())
        if room in answered or this_minute >= _OUTSIDERS_A_MINUTE:
            return False
        answered[room] = now
        return True
