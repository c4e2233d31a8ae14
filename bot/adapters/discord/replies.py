"""A reply as the answer to an interaction: seen by the caller alone, and pinging nobody."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any

import discord
from discord import InteractionType

from bot.adapters.discord import forms, messages
from bot.chat import Reply
from bot.presentation.markup import poll_text
from scheduler.content import Content, Post
from scheduler.errors import Refusal
from scheduler.i18n import Reader, _, lines, ngettext
from scheduler.text import Text

_UNSHOWABLE = (40005, 50035, 200000, 240000)  # too large, malformed, AutoMod, a harmful link
_NOT_SHOWN = _("Discord refused to show my answer. /scheduled shows how things stand.")

FindReader = Callable[[], Awaitable[Reader]]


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
        if reply.form and not forms.fits(reply.form):
            remark = ngettext(
                "A Discord form holds {count} character, and this has more.",
                "A Discord form holds {count} characters, and this has more.",
                forms.TEXT_LENGTH,
            )
            reply = replace(reply, text=(await self._find_reader()).text(lines(remark, reply.text)))
        elif reply.form and self._can_open_form():
            await interaction.response.send_modal(forms.to_modal(reply.form, reply.text))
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
        first, *others = await _messages(reply, self._find_reader)
        if self._thinking or (reply.replaces and not reply.refused and self._pressed_in_private()):
            await self._replace(first)
        else:
            await self._add(first)
        for message in others:
            await self._add(message)

    def _can_open_form(self) -> bool:
        """A form must be the first response, and cannot answer another form."""
        submitted = self._interaction.type is InteractionType.modal_submit
        return not submitted and not self._interaction.response.is_done()

    def _pressed_in_private(self) -> bool:
        """A reply may hold what only its caller can see, so it never replaces a public notice."""
        pressed = self._interaction.message
        return pressed is not None and (pressed.flags.ephemeral or not self._interaction.guild_id)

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

    async def _add(self, message: dict[str, Any]) -> None:
        if self._interaction.response.is_done():
            await self._interaction.followup.send(ephemeral=True, **message)
        else:
            await self._interaction.response.send_message(ephemeral=True, **message)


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
    return {
        **await messages.arguments(part),
        "suppress_embeds": messages.flags(part).suppress_embeds,
    }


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
