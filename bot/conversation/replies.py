"""Building a response, fitting its buttons to the place, and wording it for its reader."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import cast

from bot.chat import Abilities, FormField, Reply, Response
from scheduler.content import Button
from scheduler.errors import NotFound, Refusal
from scheduler.i18n import Hint, Reader, Words, _, hints_in, joined, lines
from scheduler.service import Service

Line = Words | None  # An empty line is left out.
PAGE = 8  # With the two arrows, this makes as many buttons as every platform can show.
COMMAND_BYTES = 64
TOKEN = re.compile("[0-9a-f]{12}")
# Begins a button's command, to name the room that it acts on whatever /use picks later.
IN_ROOM = re.compile(r"^/in (\S+) (?=/)")
_ROW = 5  # buttons side by side where there is no grid
_KEEP = timedelta(days=90)


def say(
    *parts: Line,
    buttons: Iterable[Sequence[Button]] = (),
    replaces: bool = False,
    refused: bool = False,
) -> Response:
    """A response of these lines, with these rows of buttons."""
    rows = tuple(tuple(row) for row in buttons if row)
    return Reply(text=lines(*parts), buttons=rows, replaces=replaces, refused=refused)


def in_rows(buttons: Sequence[Button], width: int) -> list[Sequence[Button]]:
    return [buttons[start : start + width] for start in range(0, len(buttons), width)]


def explain(error: Refusal, example: str | None = None) -> str:
    """The cause of a refusal, followed by an input that works if there is one."""
    if not example:
        return error.message
    return _("{cause} Try: {example}", cause=error.message, example=example)


def present(response: Response, reader: Reader) -> Reply:
    """The response with its text, its buttons and its form in the reader's words."""
    buttons = tuple(word_buttons(row, reader) for row in response.buttons)
    if form := response.form:
        form = replace(
            form, title=reader.plain(form.title), fields=word_fields(form.fields, reader)
        )
    return cast(
        Reply, replace(response, text=reader.text(response.text), buttons=buttons, form=form)
    )


def word_buttons(buttons: Iterable[Button], reader: Reader) -> tuple[Button, ...]:
    return tuple(replace(each, label=reader.plain(each.label)) for each in buttons)


def word_fields(fields: Iterable[FormField], reader: Reader) -> tuple[FormField, ...]:
    plain = reader.plain
    return tuple(
        replace(each, label=plain(each.label), value=plain(each.value), hint=plain(each.hint))
        for each in fields
    )


def pages(command: str, page: int, has_more: bool) -> list[Button]:
    """The arrows under one page of a list."""
    arrows = []
    if page > 1:
        arrows.append(Button(_("‹ Previous"), f"{command} page {page - 1}"))
    if has_more:
        arrows.append(Button(_("Next ›"), f"{command} page {page + 1}"))
    return arrows


def ids_named_in(reply: str) -> list[int]:
    """A number in a quoted post, or among a schedule's first words, is not an id."""
    own = re.sub(r"(?m)^│.*|(?<=\d) · .*", "", reply)
    return list(dict.fromkeys(map(int, re.findall(r"#([0-9]{1,18})\b", own))))


def token_for(words: str) -> str:
    return hashlib.sha256(words.encode(errors="replace")).hexdigest()[:12]


async def fit_buttons(
    response: Response, abilities: Abilities, user: str, service: Service
) -> Response:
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


async def recall_command(service: Service, token: str) -> str:
    command = await service.notes.get(f"button {token}") if TOKEN.fullmatch(token) else None
    if command is None:
        raise NotFound(_("That button has expired."), example=Hint("scheduled"))
    return str(command)
