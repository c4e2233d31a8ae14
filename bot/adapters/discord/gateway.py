"""The connection that brings interactions and news of servers, and a new server's greeting."""

import asyncio
import json
import logging
import math
from collections import deque
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from typing import Any

import discord
import yarl
from discord.gateway import DiscordWebSocket
from discord.http import Route

from bot.adapters.base import Context, SetupError
from bot.adapters.discord import ids, messages, slash
from bot.adapters.discord.config import DiscordConfig
from bot.adapters.discord.requests import ABILITIES, AGE, RAW_CHANNEL
from bot.adapters.discord.rest import BAD_TOKEN, Failure, Json, Rest
from bot.chat import Arrival, CommandInfo
from scheduler.i18n import _
from scheduler.store import StoreUnavailable

log = logging.getLogger(__name__)

PERMISSIONS = discord.Permissions(
    view_channel=True,
    send_messages=True,
    send_messages_in_threads=True,
    embed_links=True,
    attach_files=True,
    send_polls=True,
    pin_messages=True,
    read_message_history=True,  # to see whether an unanswered request posted
)
FIRST_WAIT = 1.0  # seconds before connecting again; it doubles
LONGEST_WAIT = 30.0
# Discord resets the token after 1,000 logins in a day. With these, the worst case is 864.
LONGEST_WAIT_AFTER_LOGIN = 300.0
DROPS, STEADY = 3, timedelta(minutes=5)  # After this many drops in this time, the bot waits.
GRACE = 3.0  # seconds for the replies in hand, when a connection ends
GOODBYE = 1.0  # seconds for Discord to confirm a close
_AUTHENTICATION_FAILED, _SHARDING_REQUIRED = 4004, 4011
_INTERACTION = "INTERACTION_CREATE"

Answer = Callable[[discord.Interaction], Awaitable[None]]
_JUST_JOINED = timedelta(hours=1)  # An operator often invites the bot before starting it.
_library_log = logging.getLogger("discord")
_DEFAULTS = (Route.BASE, DiscordWebSocket.DEFAULT_GATEWAY, _library_log.level)
_in_force: list[tuple[str, yarl.URL, int]] = []


def invite_link(application: int | str) -> str:
    return discord.utils.oauth_url(application, permissions=PERMISSIONS)


class Gateway:
    def __init__(self, context: Context, rest: Rest, answer: Answer) -> None:
        self.context = context
        self.answer = answer
        self.rest = rest
        self._application: int | None = None
        self._synced: Sequence[CommandInfo] = ()  # the menu that Discord has
        # How old the latest answered interactions seemed. The least is our clock's own error.
        self.lags: deque[float] = deque(maxlen=5)

    async def run(self) -> None:
        clock, wait = self.context.clock, FIRST_WAIT
        with _library_pointed_at(self.context.config.section(DiscordConfig)):
            while True:
                client, started = Client(self), clock.now()
                reason = await self._connect(client)
                if clock.now() - started > 2 * STEADY:
                    wait = FIRST_WAIT
                wait = min(wait, LONGEST_WAIT_AFTER_LOGIN if client.logged_in else LONGEST_WAIT)
                log.warning("Discord's gateway is lost (%s). Trying again in %.0f s", reason, wait)
                await clock.sleep(wait, asyncio.Event())
                wait *= 2

    async def announce_login(self, application: int) -> None:
        if self._application is None:
            log.info("Invite the bot to a Discord server with %s", invite_link(application))
        self._application = application
        await self.sync_commands()

    async def sync_commands(self) -> None:
        """Register the commands if they have changed. Discord limits how often that is done."""
        menu = self.context.chat.menu(ids.PLATFORM)
        if menu == self._synced or self._application is None:
            return
        path = f"/applications/{self._application}/commands"
        wanted = await asyncio.to_thread(slash.definitions, menu)
        try:
            registered = await self.rest.find(path, with_localizations="true") or []
            if not slash.is_registered(wanted, registered):
                await self.rest.request_with_retry("PUT", path, wanted)
                log.info("Registered %d commands with Discord", len(wanted))
        except Failure as failure:
            log.warning("The commands are not registered with Discord yet: %s", failure)
        else:
            self._synced = menu

    async def _connect(self, client: "Client") -> str:
        """Serve until the connection cannot be resumed, and return why."""
        config = self.context.config.section(DiscordConfig)
        try:
            async with client:
                async with asyncio.timeout(config.timeout.total_seconds()):
                    await client.login(config.token.get_secret_value())
                await client.serve()
        except discord.LoginFailure:
            raise SetupError(f"{BAD_TOKEN}.") from None
        except discord.ConnectionClosed as closed:
            if closed.code == _AUTHENTICATION_FAILED:
                raise SetupError(f"{BAD_TOKEN}.") from None
            if closed.code == _SHARDING_REQUIRED:
                raise SetupError("The bot is in more Discord servers than it can serve.") from None
            return f"closed with code {closed.code}"
        except Exception as error:  # the library lets many kinds through, and all mean the same
            return type(error).__name__
        return "it keeps dropping"


class Client(discord.Client):
    """One session. It keeps the servers' channels and roles, and no members or messages."""

    def __init__(self, gateway: Gateway) -> None:
        discord.VoiceClient.warn_nacl = discord.VoiceClient.warn_dave = False
        super().__init__(
            intents=discord.Intents(guilds=True),
            max_messages=None,
            proxy=gateway.rest.proxy,
            enable_debug_events=True,  # for `on_socket_raw_receive`
            member_cache_flags=discord.MemberCacheFlags.none(),
            allowed_mentions=discord.AllowedMentions.none(),
        )
        self.logged_in = False
        self._gateway = gateway
        self._drops: deque[datetime] = deque(maxlen=DROPS)
        self._unsteady = asyncio.Event()
        self._is_replaying = False  # A resumed session first gets the events that it missed.
        self._answering: set[asyncio.Task[Any]] = set()
        self._raw_channels: dict[int, Json] = {}  # by interaction, until it is dispatched

    async def serve(self) -> None:
        """The library resumes a dropped connection with no pause, so it may do so only rarely."""
        connection = asyncio.create_task(self.connect(reconnect=False))
        unsteady = asyncio.create_task(self._unsteady.wait())
        try:
            await asyncio.wait([connection, unsteady], return_when=asyncio.FIRST_COMPLETED)
            if connection.done():
                connection.result()
        finally:
            await _stop(connection, unsteady)
            try:
                if self._answering:
                    await asyncio.wait(self._answering, timeout=GRACE)
            finally:
                await _stop(*self._answering)

    async def close(self) -> None:
        """The library would wait half a minute for a connection that has gone silent."""
        if self.ws is not None and self.ws.open:
            with suppress(TimeoutError):
                async with asyncio.timeout(GOODBYE):
                    await self.ws.close(code=1000)
        await super().close()

    async def setup_hook(self) -> None:
        assert self.application_id is not None
        await self._gateway.announce_login(self.application_id)

    async def before_identify_hook(self, shard_id: int | None, *, initial: bool = False) -> None:
        self.logged_in = True
        await super().before_identify_hook(shard_id, initial=initial)

    async def on_resumed(self) -> None:
        self._is_replaying = False

    async def on_connect(self) -> None:
        self._is_replaying = False
        log.info("Listening on Discord as %s", self.user and self.user.name)

    async def on_disconnect(self) -> None:
        self._is_replaying = True
        self._drops.append(self._gateway.context.clock.now())
        if len(self._drops) == DROPS and self._drops[-1] - self._drops[0] < STEADY:
            self._unsteady.set()

    async def on_socket_raw_receive(self, frame: str) -> None:
        """Only an interaction has the real name of a channel that is hidden from the bot.

        The library drops that name in favour of the placeholder in its cache.
        """
        if _INTERACTION in frame and (event := json.loads(frame)).get("t") == _INTERACTION:
            self._raw_channels[int(event["d"]["id"])] = event["d"].get("channel") or {}

    async def on_interaction(self, interaction: discord.Interaction) -> None:
        interaction.extras[RAW_CHANNEL] = self._raw_channels.pop(interaction.id, {})
        task = asyncio.current_task()
        assert task is not None
        self._answering.add(task)
        task.add_done_callback(self._answering.discard)
        gateway = self._gateway
        lag = (gateway.context.clock.now() - interaction.created_at).total_seconds()
        age = math.inf if self._is_replaying else lag - min(gateway.lags, default=0)
        interaction.extras[AGE] = age
        await gateway.answer(interaction)
        if interaction.response.is_done():
            gateway.lags.append(lag)

    async def on_guild_join(self, guild: discord.Guild) -> None:
        await _greet(self._gateway.context, self._gateway.rest, guild)

    # Just after a login, a newly joined server is reported as available instead.
    on_guild_available = on_guild_join

    # Authors hear of a lost room now, rather than when their next post fails.

    async def on_guild_channel_delete(self, channel: discord.abc.GuildChannel) -> None:
        await self._close([channel.id], channel.guild.id, _("The channel was deleted"))

    async def on_raw_thread_delete(self, event: discord.RawThreadDeleteEvent) -> None:
        await self._close([event.thread_id], event.guild_id, _("The thread was deleted"))

    async def on_guild_remove(self, guild: discord.Guild) -> None:
        channels = [each.id for each in guild.channels] + [each.id for each in guild.threads]
        await self._close(channels, guild.id, _("I was removed from the server"))

    async def _close(self, channels: list[int], server: int, reason: str) -> None:
        rooms = self._gateway.context.service.rooms
        for room in await rooms.known([ids.channel_id(each, server) for each in channels]):
            await rooms.close(room, reason)


async def _stop(*tasks: asyncio.Task[Any]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


@contextmanager
def _library_pointed_at(config: DiscordConfig) -> Iterator[None]:
    """discord.py's addresses are process-wide, and its debug log holds message text and tokens."""

    def apply() -> None:
        Route.BASE, DiscordWebSocket.DEFAULT_GATEWAY, level = (_in_force or [_DEFAULTS])[-1]
        _library_log.setLevel(level)

    settings = (config.api_url.rstrip("/"), yarl.URL(config.gateway_url), logging.WARNING)
    _in_force.append(settings)
    apply()
    try:
        yield
    finally:
        _in_force.remove(settings)
        apply()


async def _greet(context: Context, rest: Rest, guild: discord.Guild) -> None:
    """Called for every server that the gateway announces, new or old."""
    joined = guild.me.joined_at if guild.me else None
    if joined is None or context.clock.now() - joined > _JUST_JOINED:
        return
    candidates = filter(None, [guild.system_channel, *guild.text_channels])
    channel = next((c for c in candidates if c.permissions_for(guild.me).send_messages), None)
    if channel is None:
        return
    server = ids.server_room(guild.id, guild.name)
    try:
        arrival = Arrival(
            room=ids.channel_room(channel.id, channel.type.value, channel.name, guild.id, None),
            parents=(server,),
            language=slash.language_of(guild.preferred_locale),  # Who added it is not told.
            is_new=not await context.service.rooms.known([server.id]),
            abilities=ABILITIES,
        )
        if reply := await context.chat.greet(arrival):
            rows = messages.rows_of(reply.buttons)[: messages.ROWS]
            body = {
                "content": messages.clipped(messages.markup(reply.text), messages.TEXT_LENGTH),
                "components": messages.view(rows).to_components(),
                "allowed_mentions": discord.AllowedMentions.none().to_dict(),
            }
            await rest.request_with_retry("POST", f"/channels/{channel.id}/messages", body)
    except (Failure, StoreUnavailable) as error:
        log.warning("Discord server %d was not greeted: %s", guild.id, type(error).__name__)
