"""The command menus: one for each role and kind of chat, in every language that has a catalogue."""

import asyncio
import hashlib
import logging
from functools import cache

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

Audience = tuple[str, Role | None]  # A language, and the role if the menu is one person's.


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
            self._has_basic = await self._publish("", self._context.service.policy.language)

    async def update(self) -> None:
        """Bring the translated menus, and those of people with a granted role, up to date.

        A note holds what was published, so that a catalogue is read only when it has changed.
        """
        notes, key = self._context.service.notes, self._key
        async with self._updating:
            languages = {"en", *catalogues.available()} - {self._context.service.policy.language}
            wanted = await self._personal() | {each: (each, None) for each in sorted(languages)}
            versions = {name: self._version(*each) for name, each in wanted.items()}
            published = await notes.get(key) or {}
            changes = [
                name for name in wanted | published if published.get(name) != versions.get(name)
            ]
            limit = self._requests + REQUESTS_AT_ONCE
            for name in changes:
                if self._requests >= limit or not await self._publish(name, *wanted.get(name, ())):
                    break
                published[name] = versions.get(name)
            if changes:
                await notes.put(key, {name: each for name, each in published.items() if each})

    async def forget(self, room: str, user: str) -> None:
        """Somebody's rank in a chat has changed, so any menu of their own is published again."""
        notes, key = self._context.service.notes, self._key
        name = f"{native_id(room)} {native_id(user)}"
        async with self._updating:
            if name in (published := await notes.get(key) or {}):
                await notes.put(key, published | {name: "stale"})

    def _version(self, language: str, role: Role | None) -> str:
        infos = self._context.chat.menu(PLATFORM)
        commands = [(each.name, each.summary, each.role, each.where) for each in infos]
        return _digest(repr([commands, role, language, _catalogue_version(language)]).encode())

    async def _personal(self) -> dict[str, Audience]:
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
        languages, wanted = dict[str, str](), dict[str, Audience]()
        for (room, user), role in roles.items():
            if native_id(room) and native_id(user).isdecimal() and role > Role.MEMBER:
                if room not in languages:
                    languages[room] = (await service.rooms.reader(room)).language
                wanted[f"{native_id(room)} {native_id(user)}"] = languages[room], role
        return wanted

    async def _publish(self, name: str, language: str = "", role: Role | None = None) -> bool:
        """`name` is a language's code, "chat user", or empty for the basic menus.

        Without a language they are withdrawn. False if it is worth trying again later.
        """
        infos, code = self._context.chat.menu(PLATFORM), None if " " in name else name or None
        try:
            scopes = [await self._own_scope(name, role)] if " " in name else _SCOPES
            words = await asyncio.to_thread(summaries_in, language, infos) if language else {}
            for scope, rank, private in scopes:
                shown = short_menu_for(infos, rank, private=private) if language else ()
                await self._send([(each.name, words[each.name]) for each in shown], scope, code)
        except Failure as failure:
            level = logging.DEBUG if isinstance(failure.outcome, Throttled) else logging.WARNING
            log.log(level, "A command menu was not registered: %s", failure)
            return failure.refused
        return True

    async def _own_scope(self, name: str, role: Role | None) -> tuple[BotCommandScope, Role, bool]:
        chat, user = name.split()
        if chat == user:
            return BotCommandScopeChat(int(user)), role or Role.NONE, True
        if role:  # This menu outranks the admins' one, so an admin must not get a shorter one.
            self._requests += 1
            role = max(role, await fetch_role(self._api, int(user), Room(our_id(chat))) or role)
        return BotCommandScopeChatMember(chat, int(user)), role or Role.NONE, False

    async def _send(
        self, menu: list[tuple[str, str]], scope: BotCommandScope, code: str | None
    ) -> None:
        """Set a menu, unless it is the one that was last sent. An empty one is deleted."""
        notes, bot = self._context.service.notes, self._api.chat
        key = " ".join(map(str, [self._key, *sorted(scope.to_dict().values(), key=str), code]))
        if not menu:
            self._requests += 1
            await self._api.call(bot.delete_my_commands(scope, code))
            await notes.delete(key)
        elif await notes.get(key) != (digest := _digest(repr(menu).encode())):
            self._requests += 1
            await self._api.call(bot.set_my_commands(menu, scope, code))
            await notes.put(key, digest)


@cache
def _catalogue_version(language: str) -> str:
    file = catalogues.FOLDER / f"{language}.po"
    return _digest(file.read_bytes()) if catalogues.exists(language) else ""


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]
