"""Show a reply where it was asked for, or failing that, where its asker will see it.

Prompts are remembered: a command typed in answer to one quotes it, and must not post it.
"""

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

from telegram import (
    CallbackQuery,
    ChatAdministratorRights,
    ForceReply,
    KeyboardButton,
    KeyboardButtonRequestChat,
    Message,
    ReplyKeyboardMarkup,
    User,
)

from bot.adapters.base import Context
from bot.adapters.inbox import idle, wait_for_turn_to_reply
from bot.adapters.telegram.api import Api, Failure
from bot.adapters.telegram.chats import TOPIC_CLOSED, fetch_moderators, fetch_own_role, record_topic
from bot.adapters.telegram.entities import without_pings
from bot.adapters.telegram.ids import message_key, native_id, our_id
from bot.adapters.telegram.messages import (
    Markup,
    Target,
    keyboard,
    retransmit,
    split,
    split_text,
    transmit,
)
from bot.chat import Reply, Request, Response
from bot.content.markup import to_spans
from bot.conversation.replies import present, say
from scheduler.content import Button, Content, Post
from scheduler.i18n import Hint, Reader, _, lines, styled
from scheduler.roles import Role
from scheduler.rooms import Address, Room
from scheduler.text import Text, utf16_length

SHOWN_FOR = timedelta(minutes=15)
_PROMPT_KEPT = timedelta(days=2)  # A command can wait for a day while the bot is down.
_HOW_TO_ANSWER = _("To type your answer, reply to this message.")
PICK_CHAT = "/pickchat"  # The adapter answers this press itself.
PICK_PROMPT = _("Pick it with the buttons below. I will then run it from this chat.")

_GROUP_RIGHTS = ("delete_messages", "pin_messages", "manage_topics")
_CHANNEL_RIGHTS = ("post_messages", "edit_messages", "delete_messages")

log = logging.getLogger(__name__)

ALERT = 200  # characters in the answer to a button press
TIDY_AFTER = timedelta(minutes=2)
CHANNEL_TIDY_AFTER = timedelta(seconds=30)


async def is_prompt(context: Context, message: Message) -> bool:
    """Whether one of the bot's own messages is a prompt."""
    if not message.text or message.reply_markup:
        return False
    is_noted = await context.service.notes.get(f"telegram prompt {message_key(message)}")
    # The first release kept no note of a prompt, but it spoke only English.
    return bool(is_noted) or message.text.endswith(str(_HOW_TO_ANSWER))


def invitation_buttons(me: User) -> list[list[Button]]:
    group = f"{me.link}?startgroup&admin={'+'.join(_GROUP_RIGHTS)}"
    channel = f"{me.link}?startchannel&admin={'+'.join(_CHANNEL_RIGHTS)}"
    return [
        [Button(_("Add to a group"), url=group), Button(_("Add to a channel"), url=channel)],
        [Button(_("Pick a chat to run from here"), PICK_CHAT)],
    ]


def _chat_picker(reader: Reader) -> ReplyKeyboardMarkup:
    """Telegram lists the chats that the user runs, and adds the bot to the one that is picked."""
    # Only a forum has the right to manage topics, so asking for it would hide the other groups.
    choices = ((_("A group"), False, _GROUP_RIGHTS[:2]), (_("A channel"), True, _CHANNEL_RIGHTS))
    keys = []
    for number, (label, is_channel, names) in enumerate(choices):
        held: dict[str, Any] = {f"can_{name}": True for name in ("manage_chat", *names)}
        rights = ChatAdministratorRights(**ChatAdministratorRights.no_rights().to_dict() | held)
        request = KeyboardButtonRequestChat(
            number, is_channel, user_administrator_rights=rights, bot_administrator_rights=rights
        )
        keys.append(KeyboardButton(reader.plain(label), request_chat=request))
    return ReplyKeyboardMarkup([keys], resize_keyboard=True, one_time_keyboard=True)


class Replies:
    def __init__(self, context: Context, api: Api) -> None:
        self._api = api
        self._service = context.service

    async def to_message(
        self, request: Request, reply: Reply, message: Message, album: Sequence[Message]
    ) -> None:
        await wait_for_turn_to_reply()
        room, typed = request.room, [message_key(each) for each in album]
        if room.kind == "channel":
            await self._to_channel(request, reply, album)
            return
        target = Target(room, request.thread, None if room.kind == "dm" else message.message_id)
        shown = await self._answer(request, reply, target)
        if reply.asks and shown:
            await self._prompt(target, Text())
        if reply.tidy:  # Two chores, because the bot may be allowed to delete only its own.
            await self._tidy(room, TIDY_AFTER, shown, typed)

    async def to_press(self, request: Request, reply: Reply | None, query: CallbackQuery) -> None:
        plain = to_spans(reply.text).plain if reply else ""
        alert = bool(reply and reply.refused and not reply.buttons and utf16_length(plain) <= ALERT)
        answered = await self.acknowledge(query, plain if alert else None)
        if reply is None or query.message is None or (alert and answered):
            return
        await wait_for_turn_to_reply()
        room, pressed = request.room, query.message.message_id
        if room.kind == "channel" and await self._answer_privately(
            request, reply, [request.caller.id]
        ):
            return
        # After an upgrade, the pressed message's id means another message in the new chat.
        is_here = our_id(query.message.chat.id) == room.id
        # Only a reply stays inside a thread that is no topic, such as a post's comments.
        in_thread = is_here and getattr(query.message, "message_thread_id", None)
        target = Target(room, request.thread, pressed if in_thread and not request.thread else None)
        replaces, shown = reply.replaces and not reply.refused and is_here, []
        if not (replaces and await self._edit(room, pressed, reply)):
            shown = await self._answer(request, reply, target)
            if replaces and shown:
                await self._delete(room, [pressed])
        if reply.asks:
            user, is_anonymous = query.from_user, request.caller.id == room.id
            name = Text(user.name)
            mention = name if user.username else name.styled("mention", our_id(user.id))
            await self._prompt(target, Text() if is_anonymous else mention + " ")
        if reply.tidy or room.kind == "channel":
            if replaces and not shown:
                shown = [message_key(query.message)]
            await self._tidy(room, TIDY_AFTER, shown)

    async def announce(self, room: Room, reply: Reply) -> bool:
        """Show what nobody asked for. False if it could not be sent."""
        await wait_for_turn_to_reply()
        try:
            return bool(await self._show(reply, Target(room)))
        except Failure as failure:
            log.info("A greeting in %s could not be sent: %s", room.id, failure)
            return False

    async def show_chat_picker(self, room: Room, query: CallbackQuery) -> None:
        await self.acknowledge(query)
        if self._service.access.is_outsider(room.id, [room]):
            return
        await wait_for_turn_to_reply()
        reader = await self._service.rooms.reader(room.id)
        prompt = Post(Content(reader.text(PICK_PROMPT)))
        with contextlib.suppress(Failure):
            await self._send(Target(room), prompt, _chat_picker(reader))

    async def acknowledge(self, query: CallbackQuery, alert: str | None = None) -> bool:
        """Stop the button's spinner. False if the press is too old to be answered."""
        answer = self._api.chat.answer_callback_query(query.id, alert, show_alert=bool(alert))
        try:
            return await self._api.call(answer)
        except Failure:
            return False

    async def _prompt(self, target: Target, whom: Text) -> None:
        """Where only a reply would reach the bot, open one in the asker's input field.

        It takes a message of its own, because one that has buttons cannot do so. Telegram prompts
        whoever is replied to or mentioned. Only an admin is sure to get every message. `getMe` is
        no guide, as a group keeps the privacy mode that the bot had when it joined.
        """
        if target.room.kind != "group":
            return
        with contextlib.suppress(Failure):
            if await fetch_own_role(self._api, target.room) is Role.MODERATOR:
                return
        reader = await self._service.rooms.reader(target.room.id)
        text = whom + reader.text(_HOW_TO_ANSWER)
        prompt = Post(Content(text), silent=True)
        with contextlib.suppress(Failure):
            shown = await self._send(target, prompt, ForceReply(selective=True))
            for key in shown:
                await self._service.notes.put(f"telegram prompt {key}", True, _PROMPT_KEPT)
            await self._tidy(target.room, SHOWN_FOR, shown)

    async def _answer(self, request: Request, reply: Reply, target: Target) -> list[str]:
        try:
            return await self._show(reply, target)
        except Failure as failure:
            log.warning("A reply in %s could not be sent: %s", target.room.id, failure)
            if not failure.refused:  # The outbox outlasts an outage, but it carries only text.
                text = to_spans(reply.text).plain
                if reply.files or reply.preview:
                    text = lines(text, _("The rest did not get through. Send the command again."))
                await self._service.outbox.tell(Address(target.room.id, target.thread), text)
            elif failure.says("topic_closed"):
                await self._answer_outside_topic(request, reply, target)
            elif target.room.kind != "dm":
                await self._answer_privately(request, reply, [request.caller.id])
            return []

    async def _answer_outside_topic(self, request: Request, reply: Reply, target: Target) -> None:
        """Privately, or else in the General topic."""
        room = target.room
        await record_topic(self._service, room.id, target.thread, closed=True)
        reader = await self._service.rooms.reader(room.id)
        warning = reader.text(TOPIC_CLOSED)
        if warning.plain not in reply.text.plain:
            reply = replace(reply, text=reply.text + "\n" + warning)
        if not await self._answer_privately(request, reply, [request.caller.id]) and target.thread:
            with contextlib.suppress(Failure):
                await self._show(present(_without_question(reply, room), reader), Target(room))

    async def _to_channel(self, request: Request, reply: Reply, album: Sequence[Message]) -> None:
        """Telegram does not say which admin wrote the command, so each that can be is told."""
        room = request.room
        if reply.refused:  # The command is about to be deleted, so its text is quoted.
            reply = replace(reply, text=reply.text + "\n" + request.content.text.styled("quote"))
        users = []
        with contextlib.suppress(Failure):
            users = await fetch_moderators(self._api, room)
        if await self._answer_privately(request, reply, users):
            await self._delete(room, [each.message_id for each in album])
            return
        reader = await self._service.rooms.reader(room.id)
        advice = reader.text(_("Start a private chat with me, and I will answer there instead."))
        reply = present(_without_question(reply, room), reader)
        reply = replace(reply, preview=None, files=())
        with contextlib.suppress(Failure):
            shown = await self._show(replace(reply, text=reply.text + "\n" + advice), Target(room))
            await self._tidy(room, CHANNEL_TIDY_AFTER, shown)
        await self._tidy(room, CHANNEL_TIDY_AFTER, [message_key(each) for each in album])

    async def _answer_privately(self, request: Request, reply: Reply, users: Sequence[str]) -> bool:
        """Only those who have started the bot can be told. True if anyone was told."""
        room, told = request.room, False
        response = _without_question(reply, room)
        heading = styled(_("In {room}", room=room.name), "italic")
        # Buttons are left out, because in the private chat they would act on that chat.
        advice = _("To manage it from here: {command}", command=Hint("use", room.id))
        text = lines(heading, response.text, advice if response.buttons else None)
        response = replace(response, text=text, buttons=())
        for user in (each for each in users if native_id(each).isdecimal()):
            worded = present(response, await self._service.rooms.reader(user))
            with contextlib.suppress(Failure):
                told |= bool(await self._show(worded, Target(Room(user, "dm"))))
        return told

    async def _show(self, reply: Reply, target: Target) -> list[str]:
        """Raises `Failure` if its text cannot be sent."""
        room, shown = target.room, []
        quiet = partial(Post, silent=room.kind != "dm", link_preview=False)
        texts = split_text(_prepare_text(reply.text, room))
        for text in texts:
            markup = keyboard(reply.buttons) if text is texts[-1] else None
            shown += await self._send(target, quiet(Content(text)), markup)
            target = replace(target, reply_to=None)
        posts = [quiet(Content(attachments=(each,))) for each in reply.files]
        if preview := reply.preview:
            content = self._service.files.readable(preview.content)
            content = replace(content, text=_prepare_text(content.text, room))
            posts.append(replace(preview, content=content, silent=True))
        try:
            for part in (part for post in posts for part in split(post)):
                shown += await self._send(target, part)
        except Failure as failure:
            why = _("I could not send all of that. {reason}.", reason=failure.reason)
            await self._service.outbox.tell(Address(room.id, target.thread), why)
        return shown

    async def _send(self, target: Target, part: Post, markup: Markup | None = None) -> list[str]:
        send = partial(transmit, self._api.chat, target, part, markup)
        async with idle():
            await self._service.outbox.wait_to_reply(target.room)
        return [message_key(each) for each in await self._api.call_with_retries(send)]

    async def _edit(self, room: Room, message_id: int, reply: Reply) -> bool:
        """False if the reply has to be a new message after all."""
        texts = split_text(_prepare_text(reply.text, room))
        if len(texts) != 1 or reply.files or reply.preview:
            return False
        part, markup = Post(Content(texts[0]), link_preview=False), keyboard(reply.buttons)
        edit = partial(retransmit, self._api.chat, room.native_id, message_id, part, markup)
        async with idle():
            await self._service.outbox.wait_to_reply(room)
        try:
            await self._api.call_with_retries(edit)
        except Failure as failure:
            return failure.says("not modified")
        return True

    async def _delete(self, room: Room, ids: Sequence[int]) -> None:
        delete = partial(self._api.chat.delete_messages, room.native_id, ids)
        try:
            await self._api.call_with_retries(delete)
        except Failure as failure:
            log.info("A message in %s could not be removed: %s", room.id, failure)

    async def _tidy(self, room: Room, after: timedelta, *batches: Sequence[str]) -> None:
        for keys in filter(None, batches):
            await self._service.outbox.delete_later(room.id, keys, after)


def _prepare_text(text: Text, room: Room) -> Text:
    return to_spans(text) if room.kind == "dm" else without_pings(to_spans(text))


def _without_question(reply: Reply, room: Room) -> Response:
    """A question about one room cannot be answered in another."""
    advice = _(
        "That takes a few steps. Send me {command} privately, then the command again.",
        command=Hint("use", room.id),
    )
    return say(advice) if reply.asks else reply
