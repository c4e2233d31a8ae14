"""A reply or a form as the answer to an interaction, and the answers that come back from a form."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from typing import Any

import discord
from discord import ChannelType, ComponentType, InteractionType

from bot.adapters.discord import ids, messages
from bot.adapters.discord.rest import Json
from bot.chat import Form, FormField, Reply
from bot.content.markup import poll_text
from scheduler.content import Content, Post
from scheduler.errors import Refusal
from scheduler.i18n import Reader, _, lines, ngettext
from scheduler.text import Text

TITLE_LENGTH, TEXT_LENGTH, DESCRIPTION_LENGTH = 45, 4000, 100
PARTS, PROMPT_LENGTH = 5, 1000
_UNSHOWABLE = (40005, 50035, 200000, 240000)  # too large, malformed, AutoMod, a harmful link
_NOT_SHOWN = _("Discord refused to show my answer. /scheduled shows how things stand.")

FindReader = Callable[[], Awaitable[Reader]]


@dataclass(frozen=True, slots=True)
class Answers:
    texts: dict[str, str] = field(default_factory=dict)  # by field name
    long: list[str] = field(default_factory=list)  # the names of the fields of several lines
    files: list[str] = field(default_factory=list)  # snowflakes
    channels: list[str] = field(default_factory=list)


def _to_modal(form: Form, prompt: Text) -> discord.ui.Modal:
    # Answers do not say which fields had several lines, so the modal's id has a bit for each.
    long = sum(1 << index for index, each in enumerate(form.fields) if each.kind == "lines")
    modal = discord.ui.Modal(
        title=messages.clipped(form.title, TITLE_LENGTH), custom_id=f"{long}:{form.command}"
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
    inputs = [part["component"] for part in submission["components"] if "component" in part]
    for index, each in enumerate(inputs):
        if each["type"] == ComponentType.file_upload.value:
            answers.files.extend(each.get("values") or [])
        elif each["type"] == ComponentType.channel_select.value:
            answers.channels.extend(each.get("values") or [])
        else:
            answers.texts[each["custom_id"]] = each.get("value") or ""
            if long >> index & 1:
                answers.long.append(each["custom_id"])
    return answers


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


class Responder:
    def __init__(self, interaction: discord.Interaction, find_reader: FindReader) -> None:
        self._find_reader = find_reader
        self._interaction = interaction
        self._thinking = False  # deferred with a placeholder, which the first message replaces

    async def defer(self) -> None:
        self._thinking = self._interaction.message is None
        await self._interaction.response.defer(ephemeral=True, thinking=self._thinking)

    async def show(self, reply: Reply) -> None:
        interaction = self._interaction
        # A form must be the first response, and cannot answer another form.
        is_submission = interaction.type is InteractionType.modal_submit
        if reply.form and any(len(each.value) > TEXT_LENGTH for each in reply.form.fields):
            remark = ngettext(
                "A Discord form holds {count} character, and this has more.",
                "A Discord form holds {count} characters, and this has more.",
                TEXT_LENGTH,
            )
            reply = replace(reply, text=(await self._find_reader()).text(lines(remark, reply.text)))
        elif reply.form and not (is_submission or interaction.response.is_done()):
            await interaction.response.send_modal(_to_modal(reply.form, reply.text))
            return
        if reply.files and not interaction.response.is_done():  # an upload can take seconds
            await self.defer()
        try:
            await self._send(reply)
        except discord.HTTPException as error:
            if error.code not in _UNSHOWABLE:
                raise
            await self._send(Reply(text=(await self._find_reader()).text(_NOT_SHOWN), refused=True))

    async def _send(self, reply: Reply) -> None:
        interaction, found = self._interaction, await _messages(reply, self._find_reader)
        # A reply may hold what only its caller can see, so it never replaces a public notice.
        pressed = interaction.message
        is_private = pressed and (pressed.flags.ephemeral or not interaction.guild_id)
        if self._thinking or (reply.replaces and not reply.refused and is_private):
            await self._replace(found.pop(0))
        for message in found:
            if interaction.response.is_done():
                await interaction.followup.send(ephemeral=True, **message)
            else:
                await interaction.response.send_message(ephemeral=True, **message)

    async def _replace(self, message: dict[str, Any]) -> None:
        new = {
            "content": message.get("content"),
            "attachments": message.get("files", []),
            "view": message.get("view"),
            "allowed_mentions": message["allowed_mentions"],
        }
        if self._interaction.response.is_done():
            await self._interaction.edit_original_response(**new)
            self._thinking = False
        else:
            await self._interaction.response.edit_message(**new)


async def _messages(reply: Reply, find_reader: FindReader) -> list[dict[str, Any]]:
    text = reply.text if reply.text.plain.strip() or reply.files else Text("…")
    own = Post(Content(text, reply.files), link_preview=False)
    found = [await _message(part) for part in messages.split(own)]
    rows = messages.rows_of(reply.buttons)
    for start in range(0, len(rows), messages.ROWS):
        if start:
            found.append({"allowed_mentions": discord.AllowedMentions.none()})
        found[-1]["view"] = messages.view(rows[start : start + messages.ROWS])
    if reply.preview:
        reader = await find_reader()
        try:
            parts = messages.split(_showable(reply.preview, reader))
            found += [await _message(part) for part in parts]
        except Refusal as refusal:  # A template or another platform's post was never reviewed.
            found.append(await _message(Post(Content(reader.text(refusal.message)))))
    return found


async def _message(part: Post) -> dict[str, Any]:
    hidden = messages.flags(part).suppress_embeds
    return await messages.arguments(part) | {"suppress_embeds": hidden}


def _showable(preview: Post, reader: Reader) -> Post:
    """A message that only one user sees can hold neither a poll nor a sticker."""
    content = preview.content
    files = messages.uploads(content)
    stickers = (each.name for each in content.attachments if each not in files)
    text = lines(
        content.text,
        poll_text(content.poll) if content.poll else None,
        *(_("Sticker: {name}", name=name) for name in stickers),
    )
    shown = Content(reader.text(text), tuple(files), content.embeds)
    return replace(preview, content=shown, pings=())
