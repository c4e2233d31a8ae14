"""Fitting a reply's buttons to the place where it is shown."""

import hashlib
import re
from dataclasses import replace
from datetime import timedelta

from bot.chat import Abilities, Reply
from bot.presentation.responses import in_rows
from scheduler.content import Button
from scheduler.errors import NotFound
from scheduler.service import Service
from scheduler.text import Text

COMMAND_BYTES = 64
TOKEN = re.compile("[0-9a-f]{12}")
# Begins a button's command, to name the room that it acts on whatever /use picks later.
IN_ROOM = re.compile(r"^/in (\S+) (?=/)")
_ROW = 5  # buttons side by side where there is no grid
_KEEP = timedelta(days=90)


def token_for(words: str) -> str:
    return hashlib.sha256(words.encode(errors="replace")).hexdigest()[:12]


async def fit(reply: Reply, abilities: Abilities, service: Service) -> Reply:
    """Buttons for which there is no room become commands to type."""
    rows = [[await _short(button, service) for button in row] for row in reply.buttons]
    flat = [button for row in rows for button in row]
    room = abilities.buttons if abilities.grid else min(abilities.buttons, abilities.rows * _ROW)
    is_too_wide = not abilities.grid and any(len(row) > _ROW for row in rows)
    if len(flat) <= room and len(rows) <= abilities.rows and not is_too_wide:
        return replace(reply, buttons=tuple(map(tuple, rows)))
    rest = [replace(button, command=IN_ROOM.sub("", button.command)) for button in flat[room:]]
    typed = [
        f"{button.label}: {button.command or button.url}"
        for button in rest
        if not (button.command and button.command in reply.text.plain)
    ]
    return replace(
        reply,
        text=Text.join("\n", filter(None, [reply.text, *typed])),
        buttons=tuple(map(tuple, in_rows(flat[:room], _ROW))),
    )


async def _short(button: Button, service: Service) -> Button:
    """A command that is too long for a button is stored, and the button recalls it."""
    if len(button.command.encode(errors="replace")) <= COMMAND_BYTES:
        return button
    token = token_for(button.command)
    await service.notes.put(f"button {token}", button.command, _KEEP)
    return replace(button, command=f"/recall {token}")


async def recall(service: Service, token: str) -> str:
    command = await service.notes.get(f"button {token}") if TOKEN.fullmatch(token) else None
    if command is None:
        raise NotFound("That button has expired.", example="/scheduled")
    return str(command)
