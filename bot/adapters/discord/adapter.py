"""Discord as the scheduler and the commands see it."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import timedelta

import discord

from bot.adapters.base import Adapter, Context, SetupError
from bot.adapters.discord import ids, messages, options
from bot.adapters.discord.config import DiscordConfig
from bot.adapters.discord.gateway import Gateway, invite_link
from bot.adapters.discord.interactions import Exchange
from bot.adapters.discord.lookups import Lookups, standing_from
from bot.adapters.discord.messages import USERS
from bot.adapters.discord.rest import BAD_TOKEN, Failure, Refused, Rest
from bot.adapters.discord.review import PostAuthor, check_content, review_target
from bot.adapters.discord.sending import Sender
from bot.adapters.discord.targets import Targets, Webhooks
from bot.conversation.command import Command, declared_in
from scheduler.content import Post
from scheduler.errors import Conflict, Invalid
from scheduler.i18n import Hint, Words, _
from scheduler.platform import Absence, Proposal, Rate, Review
from scheduler.roles import Caller, Role, Standing
from scheduler.rooms import Room, platform_of

_CHANNEL_RATES = (Rate(5, 5),)
_WEBHOOK_RATES = (Rate(5, 2), Rate(30, 60))
_NAMES_KEPT = timedelta(minutes=1)

_of_interaction: ContextVar[Lookups | None] = ContextVar("lookups", default=None)


class DiscordAdapter(Sender, Adapter):
    name = ids.PLATFORM
    rate = 45  # of 50, leaving some for looking up rights
    can_edit = True
    chores = ("pin", "unpin", "publish", "delete")
    moderators = _("Whoever has Manage Messages is always a moderator.")

    def __init__(self, context: Context) -> None:
        self._context = context
        self.spell = lambda name, given: options.spell(context.chat.menu(self.name), name, given)
        self.rest = Rest(context.config.section(DiscordConfig), context.clock)
        self._webhooks = Webhooks(context.service, self.rest)
        super().__init__(self.rest, Targets(self.rest, context.service, self._webhooks))
        self.gateway = Gateway(context, self.rest, self._answer)
        self._reviewing: tuple[Caller, Lookups] | None = None
        self._names = context.clock.now(), Lookups(self.rest)
        self._naming = asyncio.Lock()

    async def close(self) -> None:
        await self.rest.close()

    async def listen(self) -> None:
        await self.gateway.run()

    async def housekeep(self) -> None:
        await self.gateway.sync_commands()

    async def check(self) -> str:
        try:
            me = await self.rest.me(fresh=True)
            application = await self.rest.get("/oauth2/applications/@me")
        except Failure as failure:
            if isinstance(failure, Refused) and failure.status == 401:
                raise SetupError(f"{BAD_TOKEN}.") from None
            advice = "Check the network, any proxy and discord.api_url."
            raise SetupError(f"{failure}. {advice}") from None
        if application.get("interactions_endpoint_url"):
            raise SetupError(
                "Discord sends this application's commands elsewhere. Clear its Interactions "
                "Endpoint URL, under General Information."
            )
        return f"{me['username']}, invited with {invite_link(application['id'])}"

    def commands(self) -> list[Command]:
        return declared_in(self._webhooks)

    def syntax(self, command: str) -> Words | None:
        info = options.find(self._context.chat.menu(self.name), command)
        return options.describe(info) if info else None

    def room_rates(self, room: Room) -> Sequence[Rate]:
        return _WEBHOOK_RATES if room.kind == "webhook" else _CHANNEL_RATES

    def split(self, post: Post, room: Room) -> Sequence[Post]:
        return messages.split(post, room)

    async def name_of(self, tag: str, rooms: Sequence[Room], author: str) -> str | None:
        servers = [server for room in rooms if (server := await self._targets.server_of(room))]
        viewer = ids.snowflake_of(author) if ids.is_id(author) else None
        async with self._naming:  # A post to a list of thousands asks Discord only once.
            if abs((now := self.rest.clock.now()) - self._names[0]) > _NAMES_KEPT:
                self._names = now, Lookups(self.rest)
            with suppress(Failure):
                return await self._names[1].name_of(tag.partition(":")[2], servers, viewer)
        return None

    async def review(self, proposal: Proposal) -> Review:
        caller, room = proposal.caller, proposal.room
        remarks = check_content(proposal)
        hook = await self._webhooks.of_room(room) if room.kind == "webhook" else None
        if room.kind == "webhook" and hook is None:
            # Translators: {room} is the word "webhook" and a name.
            cause = _(
                "The {room} was removed. Add it with {command}.",
                room=room.name,
                command=Hint("webhook", "add"),
            )
            raise Invalid(cause, field="room")
        server = await self._targets.server_of(room)
        # An import reviews all its rows for one caller, so they share what Discord answered.
        if self._reviewing is None or self._reviewing[0] is not caller:
            self._reviewing = caller, self._lookups()
        lookups = self._reviewing[1]
        try:
            writer = await self._writer(proposal, lookups, server)
            found = await review_target(proposal, writer, lookups, server, hook)
        except Failure as failure:
            if not proposal.linked:
                raise Conflict(failure.advice) from None
            # Translators: {reason} is a whole clause, such as "Discord cannot be reached".
            remark = _(
                "{reason}, so my rights in {room} are unchecked.",
                reason=failure.reason,
                room=room.name,
            )
            found = Review((remark,))
        return Review((*remarks, *found.notes), found.pings)

    async def standing(self, user: str, room: Room) -> Standing | None:
        if room.kind == "dm":
            return Standing(Role.AUTHOR) if user == room.id else None
        server = await self._targets.server_of(room)
        if server is None:
            return None
        lookups, snowflake = self._lookups(), ids.snowflake_of(user)
        with _refusing():
            member = await lookups.member(server, snowflake)
            if member is None:
                return None
            if room.kind == "server":
                granted = await lookups.in_server(snowflake, server, ())
                return standing_from(granted, server, member["roles"])
            granted = await lookups.permissions(snowflake, ids.rights_channel(room))
            if not granted.view_channel:
                # If the channel is gone or closed to the bot, its permissions cannot be read.
                # Administrators see every channel, so they may still manage its schedules.
                granted = await lookups.in_server(snowflake, server, ())
                if not granted.administrator:
                    return None
        return standing_from(granted, server, member["roles"])

    async def absence(self, user: str, room: Room) -> Absence | None:
        server, lookups = await self._targets.server_of(room), self._lookups()
        if server is None or await lookups.server(server) is None:
            return None
        snowflake = ids.snowflake_of(user)
        if await lookups.member(server, snowflake) is None:
            return await lookups.explain_absence(server, snowflake)
        # They are still in the server. If the bot sees the channel, it was closed to them.
        bot = await lookups.permissions(await lookups.bot(), ids.rights_channel(room))
        return "unclear" if bot.view_channel else None

    def personal_pings(self, pings: Sequence[str]) -> tuple[str, ...]:
        return tuple(each for each in pings if each == USERS)

    async def admins_of(self, room: Room) -> Sequence[str]:
        """Only the owner can be named: listing a server's members takes a privileged intent."""
        server = await self._targets.server_of(room)
        found = await self._lookups().server(server) if server else None
        return [ids.qualified(found["owner_id"])] if found else []

    async def find_room(self, room: str) -> Sequence[Room]:
        with _refusing():
            return await self._lookups().lineage(room) if ids.is_id(room) else ()

    async def rooms_of(self, user: str) -> Sequence[str]:
        with _refusing():
            return await self._lookups().moderated_by(ids.snowflake_of(user))

    async def _answer(self, interaction: discord.Interaction) -> None:
        lookups = Lookups(self.rest)
        token = _of_interaction.set(lookups)
        try:
            await Exchange(self._context, self._webhooks, lookups, interaction).answer()
        finally:
            _of_interaction.reset(token)

    def _lookups(self) -> Lookups:
        return _of_interaction.get() or Lookups(self.rest)

    async def _writer(self, proposal: Proposal, lookups: Lookups, server: str | None) -> PostAuthor:
        caller = proposal.caller
        if caller.permit:
            return PostAuthor(None, trusted=caller.permit.role >= Role.MODERATOR)
        admin = self._context.service.access.is_admin(caller)
        if proposal.linked or platform_of(caller.id) != self.name:
            return PostAuthor(None, trusted=admin)
        user = ids.snowflake_of(caller.id)
        if admin and server and await lookups.member(server, user) is None:
            return PostAuthor(None, trusted=True)
        return PostAuthor(user)


@contextmanager
def _refusing() -> Iterator[None]:
    """An outage must not read as "there is no such room"."""
    try:
        yield
    except Failure as failure:
        raise Conflict(failure.advice) from None
