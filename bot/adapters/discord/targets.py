"""Where a room's messages go: a channel, or a webhook that moderators register with /webhook."""

import asyncio
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from urllib.parse import parse_qs

from bot.adapters.discord import ids
from bot.adapters.discord.rest import Failure, Json, Refused, Rest
from bot.chat import Argument, Response
from bot.conversation.command import Call, command
from bot.conversation.replies import say
from scheduler.codec import from_data, to_data
from scheduler.errors import Conflict, Invalid, NotFound
from scheduler.i18n import Hint, _, lines, ngettext, pgettext
from scheduler.outcomes import Sent
from scheduler.roles import Role
from scheduler.rooms import Room
from scheduler.service import Service

PER_SERVER = 25  # as many as an autocomplete list shows
_USAGE = pgettext("usage", "add NAME ADDRESS [AVATAR] [SHOWN AS] | list | remove NAME")

_ADDRESS = re.compile(
    r"https://(?:(?:canary|ptb)\.)?discord(?:app)?\.com/api(?:/v[0-9]+)?"
    r"/webhooks/([0-9]{1,20})/([A-Za-z0-9_-]{1,200})/?(?:\?([\w=&]*))?"
)
_NAME = re.compile(r"[\w-]{1,32}")
_NOTE = "discord webhooks "  # and a server's snowflake
_LIST = Hint("webhook", "list")
UNKNOWN_WEBHOOK = 10015
_MOST_PRIVATE_CHATS = 1000  # that are remembered


@dataclass(frozen=True, slots=True)
class Webhook:
    name: str
    id: str
    token: str = field(repr=False)
    server: str  # where it was registered, which need not be where it posts
    home: str = ""  # the room whose members see it, and whose rights apply to it
    posts_in: str = ""  # a server
    channel: str = ""
    thread: str = ""
    username: str = ""  # empty: the name and the avatar that it has in Discord
    avatar: str = ""

    @property
    def path(self) -> str:
        return f"/webhooks/{self.id}/{self.token}"

    @property
    def room(self) -> Room:
        return Room(ids.within(self.server, self.id), "webhook", f"webhook {self.name}", self.home)


class Webhooks:
    """An address is kept in the database's notes, and appears in no id, reply or log."""

    def __init__(self, service: Service, rest: Rest) -> None:
        self._service = service
        self._rest = rest
        self._changing = asyncio.Lock()

    async def of_server(self, server: str) -> list[Webhook]:
        stored = await self._service.notes.get(_NOTE + server) or []
        return [from_data(Webhook, each) for each in stored]

    async def of_room(self, room: Room) -> Webhook | None:
        hooks = await self.of_server(room.native_id.partition("-")[0])
        return next((each for each in hooks if each.room.id == room.id), None)

    @command(
        "webhook",
        _USAGE,
        _("Register a webhook as a place to post, with its own name and avatar"),
        Role.MODERATOR,
        where="shared",
        subcommands={
            "list": (_("List the webhooks that posts can go through"), ()),
            "add": (
                _("Register a webhook as a place to post"),
                (
                    Argument("name", _("One word, to pick it by"), required=True),
                    Argument(
                        "address", _("From the channel's Integrations settings"), required=True
                    ),
                    Argument("avatar", _("A picture's address, instead of the webhook's own")),
                    Argument("username", _("The name shown, instead of the webhook's own")),
                ),
            ),
            "remove": (
                _("Forget a webhook, and pause its schedules"),
                (Argument("name", _("Its name"), required=True, completes="webhook"),),
            ),
        },
        platforms=(ids.PLATFORM,),
        details=_(
            "Copy the address from a channel's settings, under Integrations. Then pick "
            "the webhook with the webhook option of /schedule."
        ),
    )
    async def _run(self, call: Call) -> Response:
        call.place.require(Role.MODERATOR, refusal=_("Only moderators can manage webhooks."))
        top = (call.place.room, *call.place.parents)[-1]
        if top.kind != "server" or top.platform != ids.PLATFORM:
            raise Invalid(_("Webhooks belong to a server. Use /webhook in one of its channels."))
        server = top.native_id
        match call.args.plain.split():
            case [] | ["list"]:
                return say(await self._list(call, server))
            case ["add", name, address, *looks]:
                return say(await self._add(call, server, name.casefold(), address, looks))
            case ["remove", name]:
                return say(await self._remove(call, server, name.casefold()))
            case _:
                raise Invalid(_("Use /webhook {usage}. A name is one word.", usage=_USAGE))

    async def _list(self, call: Call, server: str) -> str:
        rows = [
            _(
                "{name} · {id} · rights as in {room}",
                name=hook.name,
                id=hook.room.id,
                room=place.room.name,
            )
            for hook in await self.of_server(server)
            if (place := await self._service.access.place(call.caller, hook.home))
        ]
        return lines(*rows) or _(
            "No webhook is registered here. Add one with {command}.", command=Hint("webhook", "add")
        )

    async def _add(self, call: Call, server: str, name: str, address: str, looks: list[str]) -> str:
        # No refusal repeats an argument, as any of them could be the address.
        if not _NAME.fullmatch(name):
            raise Invalid(_("A webhook's name is one word of up to 32 letters, digits, - or _."))
        parts = _ADDRESS.fullmatch(address.strip("<>"))
        if parts is None:
            raise Invalid(
                _(
                    "That is not a Discord webhook's address. Copy it from the channel's settings, "
                    "under Integrations, Webhooks."
                )
            )
        thread = parse_qs(parts[3] or "").get("thread_id", [""])[0]
        if thread and not ids.is_id(ids.qualified(thread)):
            raise Invalid(_("The thread_id in that address is not a thread's id."))
        username, avatar = _looks(looks)
        hook = Webhook(name, parts[1], parts[2], server, thread=thread)
        try:
            found: Json = await self._rest.get(hook.path)
        except Refused:
            raise Invalid(_("Discord knows no webhook at that address. Copy it again.")) from None
        except Failure as failure:
            raise Conflict(failure.advice) from None
        home = call.place
        if found.get("guild_id") == server:
            target = ids.channel_id(thread or found["channel_id"], server)
            if (place := await self._service.access.place(call.caller, target)) is None:
                raise NotFound(_("That webhook posts in a channel that you or I cannot see."))
            refusal = _("Only moderators can register a webhook of {room}.", room=place.room.name)
            place.require(Role.MODERATOR, refusal=refusal)
            home = place
        if home.room.kind in ("server", "webhook"):
            raise Invalid(_("Register it from a channel, whose rights will then apply to it."))
        hook = replace(
            hook,
            home=home.room.id,
            posts_in=found.get("guild_id") or "",
            channel=found["channel_id"],
            username=username,
            avatar=avatar,
        )
        await self._register(hook)
        return lines(
            _(
                "Registered {name}. It posts as {username}, for whoever may schedule in {room}.",
                name=name,
                username=username or found.get("name") or name,
                room=home.room.name,
            ),
            _("To use it: {command}", command=Hint("schedule", "webhook:", name)),
        )

    async def _register(self, hook: Webhook) -> None:
        async with self._changing:
            others = await self.of_server(hook.server)
            if any(other.name == hook.name or other.id == hook.id for other in others):
                raise Conflict(
                    _("That name or webhook is registered already. See {command}.", command=_LIST)
                )
            if len(others) >= PER_SERVER:
                raise Invalid(
                    ngettext(
                        "The limit is {count} webhook a server.",
                        "The limit is {count} webhooks a server.",
                        PER_SERVER,
                    )
                )
            await self._service.rooms.meet([hook.room])
            await self._save(hook.server, [*others, hook])

    async def _remove(self, call: Call, server: str, name: str) -> str:
        async with self._changing:
            hooks = await self.of_server(server)
            hook = next((each for each in hooks if each.name == name), None)
            place = await self._service.access.place(call.caller, hook.room.id) if hook else None
            if hook is None or place is None:
                raise NotFound(_("No webhook has that name here. See {command}.", command=_LIST))
            place.require(Role.MODERATOR, refusal=_("Only moderators can remove that webhook."))
            await self._save(server, [each for each in hooks if each is not hook])
        await self._service.rooms.close(hook.room.id, _("The webhook was removed"))
        return _("Removed {name} and forgot its address. Its schedules are paused.", name=name)

    async def _save(self, server: str, hooks: list[Webhook]) -> None:
        await self._service.notes.put(_NOTE + server, [to_data(each) for each in hooks])


def _looks(words: list[str]) -> tuple[str, str]:
    """The name and the avatar that its posts are shown with."""
    avatar = words[0] if words and "://" in words[0] else ""
    username = " ".join(words[1:] if avatar else words)
    if avatar and (
        not avatar.startswith("https://") or len(avatar) > 2048 or _ADDRESS.match(avatar)
    ):
        raise Invalid(_("An avatar is the https address of a picture."))
    if len(username) > 80 or re.search("discord|clyde|://", username, re.IGNORECASE):
        raise Invalid(
            _("The name shown is at most 80 characters, with no address, “Discord” or “Clyde”.")
        )
    return username, avatar


@dataclass(frozen=True, slots=True)
class Target:
    channel: str
    server: str | None  # None for a private chat
    hook: Webhook | None = None
    opens_thread: bool = False  # `channel` is a forum

    def after(self, message_ids: Sequence[str]) -> "Target":
        """A post's other messages are in the thread that its first one opened or went to."""
        first = next(iter(message_ids), "")
        thread = first if self.opens_thread else first.rpartition("/")[0]
        return replace(self, channel=thread, opens_thread=False) if thread else self

    @property
    def query(self) -> dict[str, str]:
        """A webhook must name the thread, to post there or to reach its own message again."""
        is_in_thread = self.hook and self.channel != self.hook.channel
        return {"thread_id": self.channel} if is_in_thread else {}

    def path_of(self, message: str) -> str:
        holder = self.hook.path if self.hook else f"/channels/{self.channel}"
        return f"{holder}/messages/{message.rpartition('/')[2]}"


class Targets:
    def __init__(self, rest: Rest, service: Service, webhooks: Webhooks) -> None:
        self._rest = rest
        self._service = service
        self._webhooks = webhooks
        self._private: dict[str, str] = {}  # a user's private channel, which never changes

    async def find(self, room: Room) -> Target:
        if room.kind == "webhook":
            hook = await self._webhooks.of_room(room)
            if hook is None:
                raise Refused(404, UNKNOWN_WEBHOOK)  # Its address is no longer kept.
            return Target(hook.thread or hook.channel, hook.posts_in, hook)
        # Only a user has no parent. One who never wrote to the bot has no stored room to say so.
        if room.parent is None:
            if room.id not in self._private:
                body = {"recipient_id": room.native_id}
                opened = await self._rest.request("POST", "/users/@me/channels", body)
                if len(self._private) >= _MOST_PRIVATE_CHATS:
                    self._private.clear()
                self._private[room.id] = opened["id"]
            return Target(self._private[room.id], None)
        server = await self.server_of(room)
        return Target(ids.snowflake_of(room.id), server, opens_thread=room.kind == "forum")

    async def server_of(self, room: Room) -> str | None:
        while room.kind in ("thread", "webhook") and room.parent:
            room = (await self._service.rooms.known([room.parent])).get(room.parent, Room(""))
        if room.kind == "server":
            return room.native_id
        return ids.snowflake_of(room.parent) if room.parent else None


def sent(target: Target, message: Json) -> Sent:
    target = replace(target, channel=message.get("channel_id", target.channel))
    link = ids.message_link(target.server, target.channel, message["id"])
    return Sent((f"{target.channel}/{message['id']}" if target.query else message["id"],), link)
