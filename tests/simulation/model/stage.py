"""A bot that never crashes, its rooms and people, and the record of all that it does in them."""

from datetime import datetime
from itertools import count
from typing import NamedTuple

from bot.chat import Request
from bot.commands.registry import create_router
from scheduler.content import Attachment, Content
from scheduler.dispatch.dispatcher import Dispatcher
from scheduler.outcomes import Permanent, Sent
from scheduler.platform import Platform
from scheduler.roles import Caller, Role, Standing
from scheduler.rooms import Room
from scheduler.service import Service
from scheduler.text import Text
from tests.simulation.episode import ADMIN, POLICY
from tests.simulation.model.forecast import words_of

NEWS, CLUB, SHOP, MIRROR, ELSEWHERE = (
    f"exact:{name}" for name in ("newsroom", "clubroom", "shoproom", "mirror", "elsewhere")
)
ANN, MAX, BEA, BOB, EVE = (f"exact:{name}" for name in ("ann", "max", "bea", "bob", "eve"))
PEOPLE = (ANN, MAX, BEA, BOB, EVE, ADMIN)
NEWCOMER = "exact:newcomer"
LINKS = {SHOP: (MIRROR,)}
ROLES = {
    NEWS: {ANN: Role.MODERATOR, MAX: Role.MODERATOR, BOB: Role.AUTHOR, EVE: Role.MEMBER},
    CLUB: {ANN: Role.MODERATOR, BEA: Role.MODERATOR, BOB: Role.AUTHOR},
    SHOP: {ANN: Role.MODERATOR, BOB: Role.MEMBER, EVE: Role.AUTHOR},
    MIRROR: {ANN: Role.MEMBER, EVE: Role.MEMBER},
    ELSEWHERE: {NEWCOMER: Role.MODERATOR},
}


class Deed(NamedTuple):
    """Something that the bot did in a room, or tried to do."""

    kind: str  # "post", "ahead", "edit" or "delete"
    schedule: int
    room: str
    at: datetime
    text: str = ""

    def __repr__(self):
        return f"{self.kind} #{self.schedule} {self.room} {self.at:%d %b %H:%M:%S} {self.text}"


class RecordingPlatform(Platform):
    name, can_edit = "exact", True

    def __init__(self, clock):
        self._clock = clock
        self.roles = {room: dict(roles) for room, roles in ROLES.items()}
        self.deeds = []
        self.messages = {}  # The deed that posted each, by its id.
        self.arrived = []  # each new message's id, its deed, and the due instant of its post
        self.refusing = set()  # rooms
        self.refused = {}  # deeds, by delivery id

    def role(self, user, room):
        if user == ADMIN:
            return Role.ADMIN
        return Role.AUTHOR if user == room else self.roles.get(room, {}).get(user, Role.NONE)

    def _record(self, kind, schedule, room, text=""):
        self.deeds.append(Deed(kind, schedule, room, whole_second(self._clock.now()), text))
        return self.deeds[-1]

    async def send(self, job):
        delivery, room = job.delivery, job.room.id
        if delivery.kind != "post":
            return Sent((job.key,))
        kind = "ahead" if delivery.ahead_of else "post"
        deed = self._record(kind, delivery.schedule_id, room, words_of(job.post.content))
        if room in self.refusing:
            self.refused[delivery.id] = deed
            return Permanent("It was refused")
        self.refused.pop(delivery.id, None)
        self.messages[job.key] = deed
        self.arrived.append((job.key, deed, delivery.ahead_of or delivery.due_at))
        return Sent((job.key,), link=f"https://chat.example/{room}/{job.key}")

    async def tend(self, chore, room, message_ids):
        if chore == "delete":
            for message_id in message_ids:
                if posted := self.messages.pop(message_id, None):
                    self._record("delete", posted.schedule, room.id, posted.text)
        return Sent()

    async def edit(self, correction):
        if posted := self.messages.get(correction.message_id):
            self._record("edit", posted.schedule, posted.room, words_of(correction.post.content))
        return Sent()

    async def standing(self, user, room):
        role = self.role(user, room.id)
        return Standing(min(role, Role.MODERATOR)) if role else None

    async def absence(self, user, room):
        return "banned" if user in ROLES.get(room.id, ()) else "left"


class Stage:
    def __init__(self, database, clock):
        self.database, self.clock = database, clock
        self.platform = RecordingPlatform(clock)
        platforms = {"exact": self.platform}
        self.service = Service(database, clock, POLICY, platforms)
        self.dispatcher = Dispatcher(database, clock, POLICY, platforms)
        self._router = create_router(self.service, {})
        self._keys = count()
        self.log = []
        self.steps = 0  # commands, and advances of the clock

    async def say(self, user, room, text, *, how="typed", file=None):
        self.steps += 1
        key, is_private = str(next(self._keys)), room == user
        files = (Attachment.of("document", "plan", "text/plain", file),) if file else ()
        now = self.clock.now()
        request = Request(
            caller=Caller(user, user[6:].title(), now, key, audience=None if is_private else room),
            room=Room(room, "dm" if is_private else "group", room[6:]),
            content=Content(Text(text), files),
            how=how,
            message_id=key if how == "typed" else None,
        )
        self.log.append(f"{now:%a %d %b %H:%M:%S} {user} in {room}: {text}")
        reply = await self._router.handle(request)
        self.log.append(f"    {reply.text.plain!r}")
        assert "went wrong on my side" not in reply.text.plain
        return reply


def whole_second(instant):
    return instant.replace(microsecond=0)


def button(reply, label):
    """The command behind it, if the reply has it."""
    return next((b.command for row in reply.buttons for b in row if b.label == label), None)
