"""Embeds: pasted as the usual webhook JSON, or written in a form."""

import json
import re
from dataclasses import replace
from typing import Any

from bot.chat import FormField, Response
from bot.conversation import questions
from bot.conversation.arguments import first_word, is_nothing
from bot.conversation.edit_flow import Edit
from bot.presentation import excerpts, wording
from bot.presentation.responses import in_rows, say
from scheduler.content import Button, Content
from scheduler.errors import Forbidden, Invalid
from scheduler.service import Change
from scheduler.text import Text

MOST = 10
EXAMPLE = '{"title": "Game night", "description": "5 seats left"}'
_FENCE = re.compile(r"```(?:json)?(.*)```", re.DOTALL)
_Embed = dict[str, Any]


def pasted(text: str, platform: str) -> Content | None:
    """The message that webhook JSON describes. None for a text that is no such thing."""
    source = _unfenced(text)
    if not (source.startswith("{") and re.search(r'"embeds"\s*:', source)):
        return None
    data = _parsed(source)
    if "embeds" not in data:
        return None
    words = data.get("content") or ""
    if not isinstance(words, str):
        raise Invalid('In that JSON, "content" must be a text.', field="embeds")
    return Content(Text.written_in(platform, words), embeds=_embeds_in(data))


def _unfenced(text: str) -> str:
    return (fenced[1] if (fenced := _FENCE.fullmatch(text.strip())) else text).strip()


def _parsed(source: str) -> Any:
    try:
        data = json.loads(source)
        json.dumps(data, ensure_ascii=False, allow_nan=False).encode()
    except json.JSONDecodeError as error:
        cause = f"{error.msg} in line {error.lineno}, column {error.colno}"
    except (ValueError, RecursionError):
        cause = "it holds a value that cannot be sent"
    else:
        return data
    raise Invalid(f"That is not valid JSON: {cause}.", field="embeds")


def _embeds_in(data: Any) -> tuple[_Embed, ...]:
    if isinstance(data, dict):
        data = data.get("embeds", [data]) or []
    if not isinstance(data, list) or not all(each and isinstance(each, dict) for each in data):
        raise Invalid("Each embed must be a JSON object with something in it.", field="embeds")
    return _at_most(tuple(data))


def _at_most(embeds: tuple[_Embed, ...]) -> tuple[_Embed, ...]:
    if len(embeds) > MOST:
        raise Invalid(f"The limit is {MOST} embeds a post.", field="embeds", example="remove 1")
    return embeds


async def edit_embeds(edit: Edit, value: Text) -> Response:
    word, rest = first_word(value)
    if is_nothing(value) and word != "remove":
        return await edit.apply(Change(embeds=()))
    if word not in ("", "add", "remove") and not word.isdecimal():
        with wording.trying(edit.command("embeds"), otherwise=EXAMPLE):
            return await edit.apply(Change(embeds=_embeds_in(_parsed(_unfenced(value.plain)))))
    if edit.schedule.veiled:
        raise Forbidden(f"#{edit.schedule.id} is private. Change its embeds in a private chat.")
    embeds = list(edit.schedule.message.content.embeds)
    if not word:
        return _menu(edit, embeds)
    if word == "remove":
        del embeds[_index(rest.plain, embeds)]
        return await edit.apply(Change(embeds=tuple(embeds)))
    index = len(embeds) if word == "add" else _index(word, embeds)
    _at_most((*embeds[:index], {}))
    old = embeds[index] if index < len(embeds) else {}
    if edit.call.request.how == "submitted":
        embeds[index : index + 1] = [_from_form(old, edit)]
    elif rest:
        with wording.trying(edit.command(f"embeds {word}"), otherwise=EXAMPLE):
            embeds[index : index + 1] = _embeds_in(_parsed(_unfenced(rest.plain)))
    else:
        prompt = f"What should embed {index + 1} of #{edit.schedule.id} say?"
        if not edit.call.request.abilities.forms:
            prompt += f" Send it as JSON: {EXAMPLE}"
        return await questions.ask(edit.call, edit.question(f"embeds {word}", prompt, *_form(old)))
    return await edit.apply(Change(embeds=_at_most(tuple(embeds))))


def _index(word: str, embeds: list[_Embed]) -> int:
    if word not in map(str, range(1, len(embeds) + 1)):
        cause = (
            f"It has {wording.quantity(len(embeds), 'embed')}, so {wording.named(word)} is none."
        )
        raise Invalid(cause, example="remove 1" if embeds else "add")
    return int(word) - 1


def _menu(edit: Edit, embeds: list[_Embed]) -> Response:
    numbers = range(1, len(embeds) + 1)
    held = wording.quantity(len(embeds), "embed") if embeds else "no embed"
    add = [edit.button("Add an embed", "embeds add")] if len(embeds) < MOST else []
    return say(
        f"#{edit.schedule.id} has {held}.",
        *(f"{number}. {excerpts.embed_name(embeds[number - 1])}" for number in numbers),
        f"To replace them all: {edit.command('embeds')} JSON",
        buttons=[
            [*add, edit.button("‹ Back", "menu")],
            *in_rows([edit.button(f"Edit {n}", f"embeds {n}") for n in numbers], 5),
            *in_rows(
                [Button(f"Remove {n}", edit.guarded(f"embeds remove {n}")) for n in numbers], 5
            ),
        ],
        replaces=edit.call.pressed,
    )


def _inner(embed: _Embed, key: str) -> _Embed:
    return embed[key] if isinstance(embed.get(key), dict) else {}


def _form(embed: _Embed) -> tuple[FormField, ...]:
    colour = f"#{embed['color']:06x}" if isinstance(embed.get("color"), int) else ""
    description = FormField("description", "Description", str(embed.get("description") or ""))
    return (
        FormField("title", "Title", str(embed.get("title") or "")),
        replace(description, kind="lines"),
        FormField("colour", "Colour", colour, "#5865f2"),
        FormField("image", "Image address", str(_inner(embed, "image").get("url", "")), "https://"),
        FormField("footer", "Footer", str(_inner(embed, "footer").get("text", ""))),
    )


def _from_form(old: _Embed, edit: Edit) -> _Embed:
    """What the form does not show stays as it was."""
    title, description, colour, image, footer = (
        edit.call.request.fields.get(each.name, "").strip() for each in _form({})
    )
    if not (title or description or image or footer or old.get("fields")):
        raise Invalid("An embed needs a title, a description, an image or a footer.")
    if colour and not re.fullmatch(r"#?[0-9a-fA-F]{6}", colour):
        raise Invalid(f"{wording.named(colour)} is not a colour.", example="#5865f2")
    if image and not re.fullmatch(r"(https?|attachment)://\S+", image):
        raise Invalid("An image's address begins with https://.")
    written = {
        "title": title,
        "description": description,
        "color": int(colour.lstrip("#"), 16) if colour else "",
        "image": image and _inner(old, "image") | {"url": image},
        "footer": footer and _inner(old, "footer") | {"text": footer},
    }
    return {key: value for key, value in (old | written).items() if value != ""}
