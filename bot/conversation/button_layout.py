"""Fitting a reply's buttons to the place where it is shown."""

import hashlib
import re
from dataclasses import replace
from datetime import timedelta

from bot.chat import Abilities, Response
from bot.presentation.responses import in_rows
from scheduler.content import Button
from scheduler.errors import NotFound
from scheduler.i18n import Hint, _, hints_in, joined, lines
from scheduler.service import Service

COMMAND_BYTES = 64
TOKEN = re.compile("[0-9a-f]{12}")
# Begins a button's command, to name the room that it acts on whatever /use picks later.
IN_ROOM = re.compile(r"^/in (\S+) (?=/)")
_ROW = 5  # buttons side by side where there is no grid
_KEEP = timedelta(days=90)


def token_for(words: str) -> str:
    return hashlib.sha256(words.encode(errors="replace")).hexdigest()[:12]


async def fit(response: Response, abilities: Abilities, user: str, service: Service) -> Response:
    """Buttons for which there is no room become commands to type."""
    rows = [[await _shorten(button, user, service) for button in row] for row in response.buttons]
    flat = [button for row in rows for button in row]
    most = abilities.buttons if abilities.grid else min(abilities.buttons, abilities.rows * _ROW)
    is_too_wide = not abilities.grid and any(len(row) > _ROW for row in rows)
    if len(flat) <= most and len(rows) <= abilities.rows and not is_too_wide:
        return replace(response, buttons=tuple(map(tuple, rows)))
    suggested = [f"{hint} " for hint in hints_in(response.text)]
    targets = [(button.label, _as_typed(button)) for button in flat[most:]]
    typed = [
        joined(": ", [label, target])
        for label, target in targets
        if not any(hint.startswith(f"{target} ") for hint in suggested)
    ]
    return replace(
        response,
        text=lines(response.text, *typed),
        buttons=tuple(map(tuple, in_rows(flat[:most], _ROW))),
    )


def _as_typed(button: Button) -> str:
    if not button.command:
        return button.url
    name, *arguments = IN_ROOM.sub("", button.command).removeprefix("/").split(" ")
    return Hint(name, *arguments)


async def _shorten(button: Button, user: str, service: Service) -> Button:
    """A command that is too long for a button is stored, and the button recalls it."""
    if len(button.command.encode(errors="replace")) <= COMMAND_BYTES:
        return button
    token = token_for(button.command)
    await service.notes.put(f"button {token}", button.command, _KEEP, owner=user)
    return replace(button, command=f"/recall {token}")


async def recall(service: Service, token: str) -> str:
    command = await service.notes.get(f"button {token}") if TOKEN.fullmatch(token) else None
    if command is None:
        raise NotFound(_("That button has expired."), example=Hint("scheduled"))
    return str(command)
