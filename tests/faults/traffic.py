"""People who schedule and cancel posts by chat commands, and a record of what they were told."""

import asyncio
import contextlib
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import cycle

from bot.conversation.cards import LEAVING

LOOK = 0.05  # real seconds between looks for an answer
GIVE_UP = 5  # real seconds after which a Discord user expects none


class TelegramRoom:
    platform = "telegram"

    def __init__(self, telegram, kind):
        self.user = telegram.user("Ann", started=True)
        self.chat = telegram.group("Club", [self.user]) if kind == "group" else self.user.dm
        self.waiting = []

    def shown(self):
        """The bot's messages, each with its instant."""
        return [(each.text, datetime.fromtimestamp(each.at, UTC)) for each in self.chat.posts]

    def told(self):
        return self.user.dm.texts + self.chat.texts

    async def command(self, line, about):
        """Telegram keeps a command until the bot has stored it, so an answer must come."""
        seen = len(self.chat.posts)
        self.chat.say(self.user, line.replace(" | ", " "))
        self.waiting.append(line)
        while True:
            for text in self.chat.texts[seen:]:
                if re.search(about, text, re.DOTALL):
                    self.waiting.remove(line)
                    return text
            await asyncio.sleep(LOOK)


class DiscordRoom:
    platform = "discord"

    def __init__(self, server):
        self.user = server.add_user("Bob", manage_messages=True)
        self.chat = server.add_channel("general")

    def shown(self):
        return [(each.text, each.at) for each in self.chat.messages]

    def told(self):
        return self.user.dm.texts + self.chat.texts

    async def command(self, line, about):
        """Discord keeps nothing: when nobody answers, it tells the user that the command failed."""
        with contextlib.suppress(TimeoutError, ConnectionError):
            async with asyncio.timeout(GIVE_UP):
                return (await self.user.say(self.chat, line)).text
        return ""


class WhatsAppRoom:
    platform = "whatsapp"

    def __init__(self, cloud):
        self.chat = cloud.contact("Cat")
        self.waiting = []

    def shown(self):
        return [(each.text, each.at) for each in self.chat.seen]

    def told(self):
        return self.chat.texts

    async def command(self, line, about):
        """Meta repeats a webhook until the bot has stored it, so an answer must come."""
        seen = len(self.chat.seen)
        self.chat.type(line)
        self.waiting.append(line)
        while True:
            for text in self.chat.texts[seen:]:
                if re.search(about, text.replace("*", ""), re.DOTALL):
                    self.waiting.remove(line)
                    return text
            await asyncio.sleep(LOOK)


@dataclass(eq=False)
class Order:
    """One post that somebody asked for."""

    room: TelegramRoom | DiscordRoom | WhatsAppRoom
    text: str
    answer: str = ""
    id: int | None = None  # from the confirmation
    confirmed_at: datetime | None = None
    cancel_answered_at: datetime | None = None
    cancel_answer: str | None = None  # None: nobody tried; empty: no answer came
    refused: bool = False  # the platform is set to turn its post down

    @property
    def arrivals(self):
        return [at for text, at in self.room.shown() if text == self.text]

    @property
    def cancelled(self):
        return (self.cancel_answer or "").replace("*", "").startswith("Cancelled")

    @property
    def leaving(self):
        return LEAVING in (self.cancel_answer or "").replace("\\", "")

    def __repr__(self):
        return f"<{self.text} #{self.id} in {self.room.chat.room}>"


class Traffic:
    def __init__(self, telegram, discord, clock, random, bot_time):
        self._clock, self._random, self._bot_time = clock, random, bot_time
        server = discord.add_server()
        self.rooms = {
            "telegram": [TelegramRoom(telegram, kind) for kind in ("dm", "dm", "group") * 8],
            "discord": [DiscordRoom(server) for _ in range(12)],
        }
        self._turns = {platform: cycle(rooms) for platform, rooms in self.rooms.items()}
        self.orders = []
        self._visits = []

    @property
    def keeping_rooms(self):
        """Those whose platform keeps a command until the bot has it."""
        return self.rooms["telegram"] + self.rooms.get("whatsapp", [])

    @property
    def unanswered(self):
        return [line for room in self.keeping_rooms for line in room.waiting]

    def add_rooms(self, rooms):
        self.rooms[rooms[0].platform] = rooms
        self._turns[rooms[0].platform] = cycle(rooms)

    def transcript(self):
        lines = [f"unanswered: {line}" for line in self.unanswered]
        for room in dict.fromkeys(each.room for each in self.orders):
            lines += [f"{room.chat.room} {at:%X.%f} {text!r}" for text, at in room.shown()]
        return "\n".join(lines)

    def next_room(self, platform):
        return next(self._turns[platform])

    async def schedule(self, room, when):
        order = Order(room, f"Parcel p{len(self.orders)}q")
        self.orders.append(order)
        about = rf"^(Already s|S)cheduled #.*{order.text}"
        order.answer = await room.command(f"/schedule {when} | {order.text}", about)
        if confirmed := re.match(r"\W*(?:Already s|S)cheduled \W*#(\d+)", order.answer):
            order.id, order.confirmed_at = int(confirmed[1]), self._bot_time()
        return order

    async def cancel(self, order):
        order.cancel_answer = ""
        about = rf"^Cancelled #{order.id}\b|^#{order.id} (is|has|was) (?!missed)"
        order.cancel_answer = await order.room.command(f"/cancel {order.id}", about)
        order.cancel_answered_at = self._clock.now()

    @contextlib.asynccontextmanager
    async def flowing(self, gap, crowd):
        """On each platform somebody comes by about every `gap` seconds, unless a `crowd` is
        waiting already: a busy machine gets less to do, rather than a backlog."""

        async def arrive(platform):
            random, present = self._random(platform), set()
            while True:
                if len(present) >= crowd:
                    _, present = await asyncio.wait(present, return_when=asyncio.FIRST_COMPLETED)
                # Drawn here, so that a seed's plans do not depend on how the answers interleave.
                delays = [random.randint(2, 9) for _ in range(3)]
                regret = delays[-1] + random.uniform(-2, 0.5) if random.random() < 0.6 else None
                visit = self._visit(self.next_room(platform), delays, regret)
                self._visits.append(asyncio.create_task(visit))
                present.add(self._visits[-1])
                await self._clock.sleep(gap * random.uniform(0.5, 1.5))

        sources = [asyncio.create_task(arrive(platform)) for platform in self.rooms]
        try:
            yield
        finally:
            await end(sources)

    async def close(self):
        await end(self._visits)

    async def _visit(self, room, delays, regret):
        """Posts that fall due out of turn, and perhaps a cancel that races with the last."""
        for delay in delays:
            order = await self.schedule(room, f"in {delay} seconds")
            if order.id is None:
                return
        if regret is not None:
            await self._clock.sleep(regret)
            await self.cancel(order)


async def end(tasks):
    """Cancel them, and raise what any had failed with."""
    for task in tasks:
        task.cancel()
    for ending in await asyncio.gather(*tasks, return_exceptions=True):
        if isinstance(ending, Exception):
            raise ending
