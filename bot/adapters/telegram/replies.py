"""Show a reply where it was asked for, or failing that, where its asker will see it."""

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial

from telegram import CallbackQuery, ForceReply, LinkPreviewOptions, Message, User

from bot.adapters.telegram.api import Api
from bot.adapters.telegram.entities import muffled, units, write_entities
from bot.adapters.telegram.failures import Failure
from bot.adapters.telegram.ids import message_key, our_id
from bot.adapters.telegram.members import administrators, role_of
from bot.adapters.telegram.parts import split, split_text
from bot.adapters.telegram.transmit import Markup, Target, keyboard, transmit
from bot.chat import Reply, Request
from bot.markup import to_spans
from scheduler.content import Content, Post
from scheduler.roles import Role
from scheduler.rooms import Address, Room
from scheduler.service import Service
from scheduler.text import Text

log = logging.getLogger(__name__)

ALERT = 200  # characters in the answer to a button press
TIDY_AFTER = timedelta(minutes=2)
CHANNEL_TIDY_AFTER = timedelta(seconds=30)
KEEP_QUESTION = timedelta(days=1)
# In privacy mode, the bot hears a group's ordinary message only if it is a reply to the bot.
HOW_TO_ANSWER = "To type an answer, reply to this message."


def question_note(message: Message) -> str:
    return f"telegram question {message_key(message)}"


class Replies:
    def __init__(self, api: Api, service: Service) -> None:
        self._api = api
        self._service = service

    async def to_message(
        self, request: Request, reply: Reply, message: Message, album: Sequence[Message]
    ) -> None:
        room, typed = request.room, [message_key(each) for each in album]
        if room.kind == "channel":
            await self._to_channel(request, reply, album)
            return
        reply_to = None if room.kind == "dm" else message.message_id
        shown = await self._answer(request, reply, Target(room, request.thread, reply_to))
        if reply.tidy:  # apart, because the bot may be allowed to delete only its own
            await self._tidy(room, TIDY_AFTER, shown, typed)

    async def to_press(self, request: Request, reply: Reply | None, query: CallbackQuery) -> None:
        plain = to_spans(reply.text).plain if reply else ""
        alert = bool(reply and reply.refused and not reply.buttons and units(plain) <= ALERT)
        answered = await self.acknowledge(query, plain if alert else None)
        if reply is None or query.message is None or (alert and answered):
            return
        room, pressed = request.room, query.message.message_id
        if room.kind == "channel" and await self._privately(request, reply, [request.caller.id]):
            return
        replaces = reply.replaces and not reply.refused
        if replaces and await self._edit(room, pressed, reply):
            return
        # With no message of the presser's to reply to, a mention says whom Telegram should prompt.
        prompts = isinstance(_markup(reply), ForceReply) and room.kind != "dm"
        opening = _mention(query.from_user) + " " if prompts else None
        shown = await self._answer(request, reply, Target(room, request.thread), opening)
        if replaces and shown:
            await self._delete(room, [pressed])
        if reply.tidy or room.kind == "channel":
            await self._tidy(room, TIDY_AFTER, shown)

    async def acknowledge(self, query: CallbackQuery, alert: str | None = None) -> bool:
        """Stop the button's spinner. False if the press is too old to be answered."""
        answer = self._api.chat.answer_callback_query(query.id, alert, show_alert=bool(alert))
        try:
            return await self._api.call(answer)
        except Failure:
            return False

    async def _answer(
        self, request: Request, reply: Reply, target: Target, opening: Text | None = None
    ) -> list[str]:
        try:
            return await self._show(reply, target, opening)
        except Failure as failure:
            log.warning("A reply in %s could not be sent: %s", target.room.id, failure)
            if not failure.refused:  # the queue outlasts an outage, though without buttons
                address = Address(target.room.id, target.thread)
                await self._service.outbox.tell(address, to_spans(reply.text).plain)
            elif target.room.kind != "dm":
                await self._privately(request, reply, [request.caller.id])
            return []

    async def _to_channel(self, request: Request, reply: Reply, album: Sequence[Message]) -> None:
        """Telegram does not say which admin wrote the command, so each that can be is told."""
        room = request.room
        if reply.refused:  # the command is about to go, and its text with it
            reply = replace(reply, text=reply.text + "\n" + request.content.text.styled("quote"))
        admins = []
        with contextlib.suppress(Failure):
            admins = await administrators(self._api, room)
        users = [our_id(each.user.id) for each in admins if role_of(each) is Role.MODERATOR]
        if await self._privately(request, reply, users):
            await self._delete(room, [each.message_id for each in album])
            return
        hint = "Start a private chat with me, and I will answer there instead."
        reply = replace(_without_question(reply, room), preview=None, files=())
        with contextlib.suppress(Failure):
            shown = await self._show(replace(reply, text=reply.text + "\n" + hint), Target(room))
            await self._tidy(room, CHANNEL_TIDY_AFTER, shown)
        await self._tidy(room, CHANNEL_TIDY_AFTER, [message_key(each) for each in album])

    async def _privately(self, request: Request, reply: Reply, users: Sequence[str]) -> bool:
        """Tell those of them who have a private chat with the bot. True if anyone was told."""
        reply = _without_question(reply, request.room)
        reply = replace(reply, text=Text(request.room.name).styled("bold") + "\n" + reply.text)
        told = False
        for room in (await self._service.rooms.known(users)).values():
            with contextlib.suppress(Failure):
                told |= room.kind == "dm" and bool(await self._show(reply, Target(room)))
        return told

    async def _show(self, reply: Reply, target: Target, opening: Text | None = None) -> list[str]:
        room, markup = target.room, _markup(reply)
        quiet = partial(Post, silent=room.kind != "dm", link_preview=False)
        text = (opening or Text()) + _wording(reply, room)
        texts = [quiet(Content(each)) for each in split_text(text)]
        parts = [*texts]
        for each in reply.files:
            parts += split(quiet(Content(attachments=(each,))))
        if preview := reply.preview:
            content = self._service.files.readable(preview.content)
            content = replace(content, text=muffled(to_spans(content.text)))
            parts += split(replace(preview, content=content, silent=True))
        shown: list[Message] = []
        for index, part in enumerate(parts):
            await self._service.outbox.make_way(room)
            keys = markup if index == max(len(texts) - 1, 0) else None
            send = partial(transmit, self._api.chat, target, part, keys)
            try:
                messages = await self._api.insist(send)
            except Failure as failure:
                if index < len(texts):
                    raise
                why = f"I could not send all of that. {failure.reason}."
                await self._service.outbox.tell(Address(room.id, target.thread), why)
                break
            if keys and reply.asks:
                await self._service.notes.put(question_note(messages[0]), True, KEEP_QUESTION)
            shown += messages
            target = replace(target, reply_to=None)
        return [message_key(each) for each in shown]

    async def _edit(self, room: Room, message_id: int, reply: Reply) -> bool:
        """False if the reply has to be a new message after all."""
        texts, markup = split_text(_wording(reply, room)), _markup(reply)
        if len(texts) != 1 or reply.files or reply.preview or isinstance(markup, ForceReply):
            return False
        edit = partial(
            self._api.chat.edit_message_text,
            texts[0].plain,
            room.native_id,
            message_id,
            entities=write_entities(texts[0]) or None,
            link_preview_options=LinkPreviewOptions(is_disabled=True),
            reply_markup=markup,
        )
        await self._service.outbox.make_way(room)
        try:
            await self._api.insist(edit)
        except Failure as failure:
            return failure.says("not modified")
        return True

    async def _delete(self, room: Room, ids: Sequence[int]) -> None:
        try:
            await self._api.insist(partial(self._api.chat.delete_messages, room.native_id, ids))
        except Failure as failure:
            log.info("A message in %s could not be removed: %s", room.id, failure)

    async def _tidy(self, room: Room, after: timedelta, *batches: Sequence[str]) -> None:
        for keys in filter(None, batches):
            await self._service.outbox.delete_later(room.id, keys, after)


def _markup(reply: Reply) -> Markup | None:
    """A message has buttons or asks for a reply, never both."""
    return keyboard(reply.buttons) or (ForceReply(selective=True) if reply.asks else None)


def _wording(reply: Reply, room: Room) -> Text:
    text = to_spans(reply.text)
    if room.kind == "dm":
        return text
    text = muffled(text)
    return text + "\n" + Text(HOW_TO_ANSWER).styled("italic") if reply.asks else text


def _mention(user: User) -> Text:
    return Text(user.name) if user.username else Text(user.name).styled("mention", our_id(user.id))


def _without_question(reply: Reply, room: Room) -> Reply:
    """A question about one room cannot be answered in another."""
    if not reply.asks:
        return reply
    text = f"That takes a few steps. Send me /use {room.id} privately, then the command again."
    return Reply(text=Text(text))
