"""Whom a post may ping, as `Post.pings`: "users", "everyone", and roles' snowflakes."""

import re
from collections.abc import Iterable

import discord

USERS, EVERYONE = "users", "everyone"
MOST_ROLES = 100

_EVERYONE = re.compile(r"@(?:everyone|here)")
_ROLE = re.compile(r"<@&([0-9]{1,20})>")
_USER = re.compile(r"<@!?[0-9]{1,20}>")
_CODE = re.compile(r"```.*?```|`[^`]+`", re.DOTALL)  # where a mention pings nobody


def named_in(markup: str) -> list[str]:
    markup = _CODE.sub("", markup)
    found = [name for name, mark in ((USERS, _USER), (EVERYONE, _EVERYONE)) if mark.search(markup)]
    return found + list(dict.fromkeys(_ROLE.findall(markup)))


def allowed(pings: Iterable[str]) -> discord.AllowedMentions:
    pings = list(pings)
    roles = [discord.Object(int(each)) for each in pings if each.isdecimal()]
    return discord.AllowedMentions(
        everyone=EVERYONE in pings,
        users=USERS in pings,
        roles=roles[:MOST_ROLES] or False,
        replied_user=False,
    )
