"""`postdate check --post ROOM`: a real text, file, pin and delete, through the bot's own code."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial

from bot.app import App
from bot.cli.common import Finding, operator
from scheduler.content import Attachment, Content, Post
from scheduler.delivery import Chore, Delivery
from scheduler.errors import Refusal
from scheduler.outcomes import Held, Outcome, Sent, Throttled, Uncertain
from scheduler.platform import Job
from scheduler.rooms import Address, Room
from scheduler.text import Text

_TEXT = Content(Text("This is a test of Postdate. It needs no answer."))
_FILE = Content(attachments=(Attachment.of("document", "postdate.txt", "text/plain", b"Test\n"),))
_TRIES, _LONGEST_WAIT = 3, 15  # for a request that is throttled; seconds


async def try_posting(app: App, address: Address) -> AsyncIterator[Finding]:
    try:
        place = await app.service.access.enter(operator(app.clock), address.room)
    except Refusal as refusal:
        cause = refusal.message if refusal.field != "room" else "The bot is in no such room."
        yield Finding("FAULT", "room", f"{address.room}: {cause}")
        return
    room = place.room
    if room.kind in ("server", "list") or not place.is_allowed:
        cause = "takes no post itself" if place.is_allowed else "is outside allowed_rooms"
        yield Finding("FAULT", "room", f"{room.name} {cause}, so nothing was sent.")
        return
    yield Finding("ok", "room", f"{room.name} ({room.kind})")
    trial = _Trial(app, room, address.thread)
    posted: list[str] = []
    for subject, content in (("text", _TEXT), ("file", _FILE)):
        outcome = await trial.send(content)
        yield _finding(subject, outcome, "posted")
        if isinstance(outcome, Sent):
            posted += outcome.message_ids
    yield await trial.tend("pin", posted[:1], "pinned")
    yield await trial.tend("delete", posted, "deleted the test posts")


class _Trial:
    def __init__(self, app: App, room: Room, thread: str) -> None:
        self._clock = app.clock
        self._platform = app.adapters[room.platform]
        self._room = room
        self._thread = thread

    async def send(self, content: Content) -> Outcome:
        # No stored delivery has a negative id. A notice is sent only where that costs nothing.
        delivery = Delivery(
            id=-time.time_ns() // 1_000,
            kind="notice",
            room=self._room.id,
            thread=self._thread,
            due_at=self._clock.now(),
        )
        [post] = self._platform.split(Post(content, "Postdate test", silent=True), self._room)
        return await _with_retries(partial(self._platform.send, Job(delivery, self._room, post)))

    async def tend(self, chore: Chore, message_ids: list[str], done: str) -> Finding:
        if chore not in self._platform.chores:
            return Finding("note", chore, f"{self._platform.name} has no way to {chore} a post.")
        if not message_ids:
            return Finding("note", chore, "Not tried, because nothing was posted.")
        request = partial(self._platform.tend, chore, self._room, message_ids)
        return _finding(chore, await _with_retries(request), done)


async def _with_retries(request: Callable[[], Awaitable[Outcome]]) -> Outcome:
    outcome = await request()
    for _try in range(_TRIES - 1):
        if not isinstance(outcome, Throttled) or outcome.seconds > _LONGEST_WAIT:
            break
        await asyncio.sleep(outcome.seconds)
        outcome = await request()
    return outcome


def _finding(subject: str, outcome: Outcome, done: str) -> Finding:
    match outcome:
        case Sent():
            return Finding("ok", subject, done)
        case Throttled():
            cause = f"The platform asks to wait {outcome.seconds:g} s. Try again then"
        case Held():
            cause = f"{outcome.reason}. Write to the running bot from there, and try again"
        case Uncertain():
            cause = f"{outcome.reason}. It may have worked all the same"
        case _:
            cause = getattr(outcome, "reason", "It did not work")
    return Finding("FAULT", subject, f"{cause}.")
