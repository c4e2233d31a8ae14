"""Building a response, and wording it as a reply once its reader is known."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import cast

from bot.chat import Form, FormField, Reply, Response
from scheduler.content import Button
from scheduler.errors import Refusal
from scheduler.i18n import Reader, Words, _, lines

Line = Words | None  # An empty line is left out.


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
    form = response.form and word_form(response.form, reader)
    return cast(
        Reply, replace(response, text=reader.text(response.text), buttons=buttons, form=form)
    )


def word_buttons(buttons: Iterable[Button], reader: Reader) -> tuple[Button, ...]:
    return tuple(replace(each, label=reader.plain(each.label)) for each in buttons)


def word_form(form: Form, reader: Reader) -> Form:
    return replace(form, title=reader.plain(form.title), fields=word_fields(form.fields, reader))


def word_fields(fields: Iterable[FormField], reader: Reader) -> tuple[FormField, ...]:
    plain = reader.plain
    return tuple(
        replace(each, label=plain(each.label), value=plain(each.value), hint=plain(each.hint))
        for each in fields
    )
