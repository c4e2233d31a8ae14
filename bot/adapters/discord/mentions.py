"""Turning @Raiders, #rules and :emoji: into Discord's tags.

Discord's app does that in its message box, but not in a form, where they would stay dead text.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from bot.adapters.discord import ids
from bot.adapters.discord.directory import Lookups
from bot.adapters.discord.markup import DIALECT
from bot.adapters.discord.rest import Failure
from scheduler.i18n import _, formats, ngettext

_MOST_NAMES = 200  # in one text
_MOST_SEARCHES = 5  # Looking up a name costs a request, unless it is a role's name.
_MOST_NAMED = 10  # in one warning
_CANDIDATE = re.compile(
    r"(?<![^\W_])(?:(?<![@#&/])[@#](?=[^\s@#])(?!everyone\b|here\b)|:(?P<emoji>\w{2,32}):)"
)
_WORD = re.compile(r"[^\W\d_](?:[\w.-]{0,98}[^\W_])?")
_GOES_ON = re.compile(r"[-_.]?[^\W_]")

Tags = dict[str, str | None]  # by name in lower case; None where several things have that name


class Mentions:
    """Resolves names as one member of one server would see them."""

    def __init__(self, lookups: Lookups, server: str | None, user: str) -> None:
        self._lookups, self._server, self._user = lookups, server, user
        self._tags: dict[str, Tags] = {}  # by the character that a name begins with
        self._searched: set[str] = set()
        self._unknown: dict[str, None] = {}
        self._unknown_emoji: dict[str, None] = {}

    async def resolve(self, text: str) -> str:
        pieces, done = [], 0
        for found in islice(_find_candidates(text), _MOST_NAMES):
            if found.start() >= done and (resolved := await self._resolve_one(text, found)):
                pieces += [text[done : found.start()], resolved[0]]
                done = resolved[1]
        return "".join(pieces) + text[done:]

    def warnings(self) -> list[str]:
        found: list[str] = []
        if names := list(self._unknown)[:_MOST_NAMED]:
            found.append(
                ngettext(
                    "{names} stays plain text: it is not the name of one role, member or channel.",
                    "{names} stay plain text: none is the name of one role, member or channel.",
                    len(names),
                    names=formats.listed(names),
                )
            )
        if names := list(self._unknown_emoji)[:_MOST_NAMED]:
            found.append(
                _(
                    "This server has no emoji called {names}. For a standard emoji, paste it.",
                    names=formats.listed(names, "or"),
                )
            )
        return found

    async def _resolve_one(self, text: str, found: re.Match[str]) -> tuple[str, int] | None:
        """The tag, and where the name that it stands for ends."""
        sign, start = found[0][0], found.end()
        tags = await self._tags_for(sign)
        if emoji := found["emoji"]:
            if tag := tags.get(emoji.lower()):
                return tag, found.end()
            if not emoji.isdecimal():
                self._unknown_emoji[found[0]] = None
            return None
        word = _WORD.match(text, start)
        name = _longest_name(text, start, tags)
        if not name and word and sign == "@":
            await self._search_members(word[0].lower(), tags)
            name = _longest_name(text, start, tags)
        if tag := tags.get(name):
            return tag, start + len(name)
        if word:
            self._unknown[sign + word[0]] = None
        return None

    async def _tags_for(self, sign: str) -> Tags:
        if sign not in self._tags:
            self._tags[sign] = {}
            try:
                _add(self._tags[sign], await self._list(sign))
            except Failure:  # The names stay as they were typed, and the warning says so.
                self._server = None
        return self._tags[sign]

    async def _list(self, sign: str) -> list[tuple[str, str]]:
        lookups, server = self._lookups, self._server
        if server is None or await lookups.member(server, self._user) is None:
            return []
        if sign == "#":
            return [
                (each["name"], f"<#{each['id']}>")
                for each in await lookups.channels(server)
                if each["type"] in ids.KINDS
                and (await lookups.permissions(self._user, each["id"])).view_channel
            ]
        found = await lookups.server(server) or {}
        if sign == "@":
            return [(each["name"], f"<@&{each['id']}>") for each in found.get("roles", [])]
        return [
            (each["name"], f"<{'a' if each.get('animated') else ''}:{each['name']}:{each['id']}>")
            for each in found.get("emojis", [])
            if each.get("available", True)
        ]

    async def _search_members(self, word: str, tags: Tags) -> None:
        if self._server is None or word in self._searched or len(self._searched) >= _MOST_SEARCHES:
            return
        self._searched.add(word)
        try:
            if await self._lookups.member(self._server, self._user) is None:
                return
            members = await self._lookups.search_members(self._server, word)
        except Failure:
            return
        named = [
            (name, f"<@{each['user']['id']}>")
            for each in members
            for name in (
                each.get("nick"),
                each["user"].get("global_name"),
                each["user"]["username"],
            )
            if name and not (tags.get(name.lower()) or "").startswith("<@&")
        ]
        _add(tags, named)


def _add(tags: Tags, named: Iterable[tuple[str, str]]) -> None:
    for name, tag in named:
        if tags.setdefault(name.lower(), tag) != tag:
            tags[name.lower()] = None


def _find_candidates(text: str) -> Iterator[re.Match[str]]:
    """Outside code, addresses, escapes and finished tags."""
    start = 0
    for atom in DIALECT.atoms.finditer(text):
        yield from _CANDIDATE.finditer(text, start, atom.start())
        start = atom.end()
    yield from _CANDIDATE.finditer(text, start)


def _longest_name(text: str, start: int, tags: Tags) -> str:
    """A name may hold spaces, so "@Raid Leaders" is not taken for "@Raid"."""
    ahead = text[start : start + 101].lower()
    whole = (name for name in tags if ahead.startswith(name))
    return max(
        (name for name in whole if not _GOES_ON.match(ahead, len(name))), key=len, default=""
    )
