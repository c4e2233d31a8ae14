"""A form as a Discord modal, and the answers that come back from it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import discord
from discord import ChannelType, ComponentType

from bot.adapters.discord import ids, messages
from bot.adapters.discord.rest import Json
from bot.chat import Form, FormField
from scheduler.text import Text

TITLE_LENGTH, TEXT_LENGTH, DESCRIPTION_LENGTH = 45, 4000, 100
PARTS, PROMPT_LENGTH = 5, 1000


@dataclass(frozen=True, slots=True)
class Answers:
    texts: dict[str, str] = field(default_factory=dict)  # by field name
    long: list[str] = field(default_factory=list)  # the names of the fields of several lines
    files: list[str] = field(default_factory=list)  # snowflakes
    channels: list[str] = field(default_factory=list)


def fits(form: Form) -> bool:
    return all(len(each.value) <= TEXT_LENGTH for each in form.fields)


def to_modal(form: Form, prompt: Text) -> discord.ui.Modal:
    # Answers do not say which fields had several lines, so the modal's id has a bit for each.
    long = sum(1 << index for index, each in enumerate(form.fields) if each.kind == "lines")
    modal = discord.ui.Modal(
        title=messages.clipped(form.title, TITLE_LENGTH),
        custom_id=messages.custom_id(long, form.command),
    )
    if prompt and len(form.fields) < PARTS:  # It says why the form has opened.
        modal.add_item(discord.ui.TextDisplay(messages.markup(prompt[:PROMPT_LENGTH])))
    for each in form.fields:
        modal.add_item(
            discord.ui.Label(
                text=messages.clipped(each.label, TITLE_LENGTH),
                description=messages.clipped(each.hint, DESCRIPTION_LENGTH) or None,
                component=_input(each),
            )
        )
    modal.stop()  # Its answers come with its command, so the library need not remember it.
    return modal


def read_answers(submission: Json) -> Answers:
    answers, long = Answers(), int(submission["custom_id"].partition(":")[0])
    for index, each in enumerate(_inputs_in(submission["components"])):
        if each["type"] == ComponentType.file_upload.value:
            answers.files.extend(each.get("values") or [])
        elif each["type"] == ComponentType.channel_select.value:
            answers.channels.extend(each.get("values") or [])
        else:
            answers.texts[each["custom_id"]] = each.get("value") or ""
            if long >> index & 1:
                answers.long.append(each["custom_id"])
    return answers


def _inputs_in(components: list[Json]) -> Iterator[Json]:
    for each in components:
        if "custom_id" in each:
            yield each
        inner = [each["component"]] if "component" in each else each.get("components", [])
        yield from _inputs_in(inner)


def _input(asked: FormField) -> discord.ui.Item[Any]:
    if asked.kind == "files":
        return discord.ui.FileUpload(
            custom_id=asked.name,
            required=asked.required,
            min_values=int(asked.required),
            max_values=messages.FILES,
        )
    if asked.kind == "room":
        picked = [ids.snowflake_of(asked.value)] if ids.is_id(asked.value) else []
        return discord.ui.ChannelSelect(
            custom_id=asked.name,
            channel_types=[ChannelType(each) for each in ids.PICKABLE],
            required=asked.required,
            min_values=int(asked.required),
            default_values=[discord.Object(int(each)) for each in picked],
        )
    return discord.ui.TextInput(
        custom_id=asked.name,
        style=discord.TextStyle.long if asked.kind == "lines" else discord.TextStyle.short,
        default=asked.value or None,
        required=asked.required,
    )
