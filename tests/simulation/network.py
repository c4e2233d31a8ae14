"""Two platforms that fail at random, and the record of what their rooms show.

"plain" cannot tell whether an unanswered request was posted, like Telegram. "exact" posts a
repeated request only once, like Discord.
"""

from dataclasses import dataclass
from datetime import datetime
from itertools import count

from scheduler.outcomes import (
    Permanent,
    Sent,
    Throttled,
    Transient,
    Uncertain,
    Unreachable,
    Unsettled,
)
from scheduler.platform import Platform, Rate
from scheduler.roles import Role, Standing

PLATFORMS = ("plain", "exact")
FAULT_RATE = 0.2


@dataclass(frozen=True)
class Arrival:
    turn: int  # Turns order everything that happens, even when the clock steps back.
    at: datetime
    room: str
    text: str
    kind: str
    key: str
    delivery: int
    schedule: int | None
    due_at: datetime


class Network:
    """What lies outside the bot, and so outlives its crashes."""

    def __init__(self, clock, random):
        self.clock, self.random = clock, random
        self.turns = count()
        self.roles = {}  # (user, room) -> Role
        self.banned = set()  # (user, room)
        self.arrivals = []
        self.edits = []  # (message id, text)
        self.faulty_rooms = set()
        self.next_faults = {}  # by room
        self.down_until = dict.fromkeys(PLATFORMS, clock.now())

    def posts(self, schedule=None):
        posts = (each for each in self.arrivals if each.kind == "post")
        return [each for each in posts if schedule in (None, each.schedule)]

    def show(self, job):
        delivery = job.delivery
        self.arrivals.append(
            Arrival(
                *(next(self.turns), self.clock.now(), job.room.id, job.post.content.text.plain),
                *(delivery.kind, job.key, delivery.id, delivery.schedule_id, delivery.due_at),
            )
        )

    def fault(self, room):
        if room in self.next_faults:
            return self.next_faults.pop(room)
        if room not in self.faulty_rooms or self.random.random() >= FAULT_RATE:
            return None
        kinds = ("transient", "permanent", "throttled", "lost request", "lost answer", "bug")
        return self.random.choice(kinds)


class SimulatedPlatform(Platform):
    """One process's connection to a platform."""

    can_edit = True

    def __init__(self, name, network, store):
        self.name, self._network, self._store = name, network, store

    def room_rates(self, room):
        return (Rate(1, 1),)

    async def send(self, job):
        self._store.require_alive()
        network = self._network
        if network.clock.now() < network.down_until[self.name]:
            return Unreachable("It is down")
        match fault := network.fault(job.room.id):
            case "transient":
                return Transient("It is busy")
            case "permanent":
                return Permanent("It was refused")
            case "throttled":
                return Throttled(network.random.randint(1, 90))
            case "lost request":
                return Uncertain("No answer came")
        if self.name == "plain" or all(each.key != job.key for each in network.arrivals):
            network.show(job)
        if fault == "bug":
            raise ZeroDivisionError
        return Uncertain("No answer came") if fault else Sent((job.key,))

    async def settle(self, job):
        return await self.send(job) if self.name == "exact" else Unsettled()

    async def tend(self, chore, room, message_ids):
        self._store.require_alive()
        return Permanent("It was refused") if self._network.fault(room.id) else Sent()

    async def edit(self, correction):
        self._store.require_alive()
        fault = self._network.fault(correction.room.id)
        if fault in ("transient", "permanent"):
            return Permanent("It was refused") if fault == "permanent" else Transient("It is busy")
        self._network.edits.append((correction.message_id, correction.post.content.text.plain))
        return Uncertain("No answer came") if fault else Sent()

    async def standing(self, user, room):
        if user == room.id:
            return Standing(Role.AUTHOR)
        role = self._network.roles.get((user, room.id))
        return None if role is None else Standing(role)

    async def absence(self, user, room):
        return "banned" if (user, room.id) in self._network.banned else "left"
