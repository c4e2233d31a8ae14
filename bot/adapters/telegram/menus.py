"""The command menus: one for each role and kind of chat, in every language that has a catalogue."""

import asyncio
import hashlib
import logging
from collections.abc import Awaitable, Callable, Sequence
from functools import cache, partial

from telegram import (
    BotCommandScope,
    BotCommandScopeAllChatAdministrators,
    BotCommandScopeAllGroupChats,
    BotCommandScopeChat,
    BotCommandScopeChatMember,
    BotCommandScopeDefault,
)

from bot.adapters.base import Context
from bot.adapters.telegram.api import Api, Failure
from bot.adapters.telegram.chats import fetch_role
from bot.adapters.telegram.ids import PLATFORM, native_id, our_id
from bot.chat import CommandInfo
from bot.conversation.menus import short_menu_for, summaries_in
from scheduler.i18n import catalogues
from scheduler.outcomes import Throttled
from scheduler.roles import Role
from scheduler.rooms import Room

log = logging.getLogger(__name__)

# Telegram makes a bot wait for minutes after a burst of menus, so the rest follow a minute later.
REQUESTS_AT_ONCE = 9

# Each scope with its role, and whether it is private. Groups have their own, so the default is
# what a private chat shows.
_SCOPES = (
    (BotCommandScopeAllGroupChats(), Role.MEMBER, False),
    (BotCommandScopeAllChatAdministrators(), Role.MODERATOR, False),
    (BotCommandScopeDefault(), Role.AUTHOR, True),
)

Publish = Callable[[], Awaitable[None]]


class Menus:
    """Commands work without a menu, so a failure here holds nothing up."""

    def __init__(self, context: Context, api: Api) -> None:
        self._context = context
        self._api = api
        self._key = f"telegram menus {api.bot_id}"
        self._has_basic = False
        self._requests = 0
        self._updating = asyncio.Lock()

    async def publish_basic(self) -> None:
        """Once for each start: the menus of people whose language has none of its own."""
        if not self._has_basic:
            publish = partial(self._publish_language, self._context.service.policy.language, None)
            self._has_basic = await self._attempt(publish)

    async def update(self) -> None:
        """Bring the translated menus, and those of people with a granted role, up to date.

        A note holds what was published, so that a catalogue is read only when it has changed.
        """
        notes, key = self._context.service.notes, self._key
        async with self._updating:
            wanted = await self._personal() | self._translated()
            published = await notes.get(key) or {}
            stale = [name for name in wanted if published.get(name) != wanted[name][0]]
            changes = [*stale, *sorted(published.keys() - wanted.keys())]
            limit = self._requests + REQUESTS_AT_ONCE
            for name in changes:
                version, publish = wanted.get(name) or (None, partial(self._withdraw, name))
                if self._requests >= limit or not await self._attempt(publish):
                    break
                published[name] = version
            if changes:
                await notes.put(key, {name: each for name, each in published.items() if each})

    async def forget(self, room: str, user: str) -> None:
        """Somebody's rank in a chat has changed, so any menu of their own is published again."""
        notes, key = self._context.service.notes, self._key
        name = f"{native_id(room)} {native_id(user)}"
        async with self._updating:
            if name in (published := await notes.get(key) or {}):
                await notes.put(key, published | {name: "stale"})

    @property
    def _infos(self) -> Sequence[CommandInfo]:
        return self._context.chat.menu(PLATFORM)

    def _version(self, language: str, role: Role | None = None) -> str:
        commands = [(each.name, each.summary, each.role, each.where) for each in self._infos]
        return _digest(repr([commands, role, language, _catalogue_version(language)]).encode())

    def _translated(self) -> dict[str, tuple[str, Publish]]:
        languages = {"en", *catalogues.available()} - {self._context.service.policy.language}
        return {
            each: (self._version(each), partial(self._publish_language, each, each))
            for each in sorted(languages)
        }

    async def _personal(self) -> dict[str, tuple[str, Publish]]:
        """By "chat user". Telegram knows who its chats' admins are, but not our other roles."""
        service = self._context.service
        async with self._context.database.read() as tx:
            grants = await tx.rooms.grants_on(PLATFORM)
            roles = {(room, person.id): role for room, person, role in grants}
            for admin in filter(native_id, service.policy.admins):
                seen_in = await tx.rooms.get(await tx.people.rooms(admin))
                # Telegram refuses a menu for a channel, or for a chat that was never started.
                chats = (room.id for room in seen_in.values() if room.kind != "channel")
                roles |= {(room, admin): Role.ADMIN for room in chats}
        languages, wanted = dict[str, str](), dict[str, tuple[str, Publish]]()
        for (room, user), role in roles.items():
            if native_id(room) and native_id(user).isdecimal() and role > Role.MEMBER:
                if room not in languages:
                    languages[room] = (await service.rooms.reader(room)).language
                name = f"{native_id(room)} {native_id(user)}"
                publish = partial(self._publish_personal, name, role, languages[room])
                wanted[name] = self._version(languages[room], role), publish
        return wanted

    async def _publish_language(self, language: str, code: str | None) -> None:
        summaries = await asyncio.to_thread(summaries_in, language, self._infos)
        for scope, role, private in _SCOPES:
            names = (each.name for each in short_menu_for(self._infos, role, private=private))
            commands = [(name, summaries[name]) for name in names]
            await self._send(commands, scope, code)

    async def _publish_personal(self, name: str, role: Role, language: str) -> None:
        scope = _personal_scope(name)
        if isinstance(scope, BotCommandScopeChatMember):
            # This menu outranks the admins' one, so a chat's admin must not get a shorter one.
            chat, user = _ids(name)
            self._requests += 1
            role = max(role, await fetch_role(self._api, user, Room(our_id(chat))) or role)
        infos = short_menu_for(self._infos, role, private=isinstance(scope, BotCommandScopeChat))
        summaries = await asyncio.to_thread(summaries_in, language, infos)
        await self._send(list(summaries.items()), scope)

    async def _withdraw(self, name: str) -> None:
        if " " in name:
            await self._send(None, _personal_scope(name))
            return
        for scope, _role, _private in _SCOPES:
            await self._send(None, scope, name)

    async def _send(
        self, menu: list[tuple[str, str]] | None, scope: BotCommandScope, code: str | None = None
    ) -> None:
        """Set a menu, unless it is the one that was last sent. None deletes it."""
        notes, bot = self._context.service.notes, self._api.chat
        key = " ".join(map(str, [self._key, *sorted(scope.to_dict().values(), key=str), code]))
        if menu is None:
            self._requests += 1
            await self._api.call(bot.delete_my_commands(scope, code))
            await notes.delete(key)
        elif await notes.get(key) != (digest := _digest(repr(menu).encode())):
            self._requests += 1
            await self._api.call(bot.set_my_commands(menu, scope, code))
            await notes.put(key, digest)

    async def _attempt(self, publish: Publish) -> bool:
        """False if it is worth trying again later."""
        try:
            await publish()
        except Failure as failure:
            level = logging.DEBUG if isinstance(failure.outcome, Throttled) else logging.WARNING
            log.log(level, "A command menu was not registered: %s", failure)
            return failure.refused
        return True


def _ids(name: str) -> tuple[str, int]:
    chat, user = name.split()
    return chat, int(user)


def _personal_scope(name: str) -> BotCommandScope:
    chat, user = _ids(name)
    return BotCommandScopeChat(user) if chat == str(user) else BotCommandScopeChatMember(chat, user)


@cache
def _catalogue_version(language: str) -> str:
    file = catalogues.FOLDER / f"{language}.po"
    return _digest(file.read_bytes()) if catalogues.exists(language) else ""


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]
