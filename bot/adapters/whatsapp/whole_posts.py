"""Sending the whole post to somebody who got only some of it in a template, and asks for it."""

from dataclasses import replace
from functools import partial

from bot.adapters.base import Context
from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.replies import Replies
from bot.adapters.whatsapp.template_text import identify_post
from bot.adapters.whatsapp.templates import FETCH
from bot.adapters.whatsapp.updates import IncomingMessage
from scheduler.ahead import as_notice
from scheduler.content import Post
from scheduler.delivery import Delivery, State
from scheduler.i18n import _
from scheduler.render import render
from scheduler.rooms import Room
from scheduler.store import read_file
from storage.database import Transaction
from storage.whatsapp import TEMPLATES, Send, SendLog

GONE = _("Nothing is waiting for you now. That post has been sent, has expired or was withdrawn.")
NOT_SENT = _("I could not send the whole post. Please try again later.")


class WholePosts:
    def __init__(self, context: Context, replies: Replies) -> None:
        self._database = context.database
        self._hold_limit = context.config.section(WhatsAppConfig).hold_limit
        self._replies = replies

    async def find_wanted(self, message: IncomingMessage, room: Room) -> list[Send] | None:
        """The templates whose posts the message asks for. None for a tap that gets nothing.

        Call this before the room's held posts are released.
        """
        async with self._database.read() as tx:
            log = SendLog(tx.connection)
            recent = await log.sent_to(room.id, TEMPLATES, message.at - self._hold_limit)
            tapped = await _find_tapped(log, message, room) if message.button else None
            if tapped and (message.text.startswith(FETCH) or tapped.is_partial):
                return [tapped] if tapped.fetched_by in (None, message.id) else None
            wanted = await _latest_of_each_series(tx, recent, message)
            # Meta does not always say which message was tapped.
            is_prompt = (
                tapped.kind == "reopen" if tapped else not recent or recent[-1].kind == "reopen"
            )
            if wanted or not message.button or not (is_prompt or message.text.startswith(FETCH)):
                return wanted
            waiting = await tx.deliveries.open_in(room.id)
        return [] if any(each.kind == "post" for each in waiting) else None

    async def send(self, wanted: list[Send], message: IncomingMessage, room: Room) -> str | None:
        """Returns what must be said instead, if a post could not be sent."""
        excuse = None
        for send in wanted:
            async with self._database.write() as tx:
                post = await _rebuild(tx, send, room)
                await SendLog(tx.connection).mark(send, fetched_by=message.id)
            if post is None:
                excuse = GONE if message.button else excuse
                continue
            content = post.content.reading_from(partial(read_file, self._database))
            has_gone = await self._replies.send_post(room, replace(post, content=content))
            async with self._database.write() as tx:
                if has_gone:
                    await _count_as_whole(tx, send)
                else:
                    await SendLog(tx.connection).mark(send, fetched_by=None)
                    excuse = NOT_SENT
        return excuse


async def _find_tapped(log: SendLog, message: IncomingMessage, room: Room) -> Send | None:
    token = message.text.removeprefix(FETCH) if message.text.startswith(FETCH) else ""
    send = await log.find(token, message.quotes)
    return send if send and send.chat == room.id else None


async def _latest_of_each_series(
    tx: Transaction, recent: list[Send], message: IncomingMessage
) -> list[Send]:
    """Any message fetches these, because a template need not have a button."""
    sends = [each for each in recent if each.digest and each.is_accepted]
    if not any(each.is_partial for each in sends):
        return []
    deliveries = await tx.deliveries.get([each.delivery_id or 0 for each in sends])
    latest = {
        deliveries[each.delivery_id].schedule_id: each
        for each in sends
        if each.delivery_id in deliveries
    }
    return [
        each
        for each in latest.values()
        if each.is_partial and each.fetched_by in (None, message.id)
    ]


async def _rebuild(tx: Transaction, send: Send, room: Room) -> Post | None:
    """None if it was erased, or edited since: the new text may be meant for a later day."""
    if (delivery := await _find_delivery(tx, send)) is None:
        return None
    schedule = (await tx.schedules.get([delivery.schedule_id or 0])).get(delivery.schedule_id or 0)
    if schedule is None or schedule.damaged:
        return None
    if delivery.payload and delivery.payload.post:
        return delivery.payload.post
    rooms = await tx.rooms.get([schedule.room])
    home, due_at, post_at = rooms.get(schedule.room, room), delivery.due_at, delivery.ahead_of
    post = render(schedule, post_at or due_at, delivery.number, home, room)
    if post_at:
        post = as_notice(schedule, post, post_at, due_at, send.at)
    return post if identify_post(post) == send.digest else None


async def _count_as_whole(tx: Transaction, send: Send) -> None:
    delivery = await _find_delivery(tx, send)
    if delivery and delivery.state is State.SENT:
        await tx.deliveries.save([replace(delivery, reason="")])


async def _find_delivery(tx: Transaction, send: Send) -> Delivery | None:
    return (await tx.deliveries.get([send.delivery_id or 0])).get(send.delivery_id or 0)
