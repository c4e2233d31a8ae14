"""Sending the whole post to somebody who got only some of it in a template, and asks for it."""

from dataclasses import replace

from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.records import Records
from bot.adapters.whatsapp.replies import Replies
from bot.adapters.whatsapp.template_text import identify_post
from bot.adapters.whatsapp.templates import FETCH
from bot.adapters.whatsapp.updates import IncomingMessage
from scheduler.ahead import as_notice
from scheduler.content import Post
from scheduler.delivery import State
from scheduler.i18n import _
from scheduler.render import render
from scheduler.rooms import Room
from storage.whatsapp import TEMPLATES, Send

GONE = _("Nothing is waiting for you now. That post has been sent, has expired or was withdrawn.")
NOT_SENT = _("I could not send the whole post. Please try again later.")


class WholePosts(Part):
    async def find_wanted(self, message: IncomingMessage, room: Room) -> list[Send] | None:
        """The templates whose posts the message asks for. None for a tap that gets nothing.

        Call this before the room's held posts are released.
        """
        async with self._database.read() as tx:
            recent = await tx.sends.sent_to(
                room.id, TEMPLATES, message.at - self._account.config.hold_limit
            )
            tapped = await _find_tapped(tx, message, room) if message.button else None
            if tapped and (message.text.startswith(FETCH) or tapped.is_partial):
                return [tapped] if tapped.fetched_by in (None, message.id) else None
            wanted = await _latest_of_each_series(tx, recent, message)
            # Meta does not always say which message was tapped.
            is_prompt = (
                tapped.kind == "reopen" if tapped else not recent or recent[-1].kind == "reopen"
            )
            if wanted or not message.button or not (is_prompt or message.text.startswith(FETCH)):
                return wanted
            waiting = await tx.core.deliveries.open_in(room.id)
        return [] if any(each.kind == "post" for each in waiting) else None

    async def send(self, wanted: list[Send], message: IncomingMessage, room: Room) -> str | None:
        """Returns what must be said instead, if a post could not be sent."""
        excuse = None
        for send in wanted:
            async with self._database.write() as tx:
                post = await _rebuild(tx, send, room)
                await tx.sends.mark(send, fetched_by=message.id)
            if post is None:
                excuse = GONE if message.button else excuse
                continue
            content = self._service.files.readable(post.content)
            has_gone = await Replies(self._account).send_post(room, replace(post, content=content))
            async with self._database.write() as tx:
                if has_gone:
                    await _count_as_whole(tx, send)
                else:
                    await tx.sends.mark(send, fetched_by=None)
                    excuse = NOT_SENT
        return excuse


async def _find_tapped(tx: Records, message: IncomingMessage, room: Room) -> Send | None:
    token = message.text.removeprefix(FETCH) if message.text.startswith(FETCH) else ""
    send = await tx.sends.find(token, message.quotes)
    return send if send and send.chat == room.id else None


async def _latest_of_each_series(
    tx: Records, recent: list[Send], message: IncomingMessage
) -> list[Send]:
    """Any message fetches these, because a template need not have a button."""
    sends = [each for each in recent if each.digest and each.is_accepted]
    if not any(each.is_partial for each in sends):
        return []
    deliveries = await tx.core.deliveries.get([each.delivery_id or 0 for each in sends])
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


async def _rebuild(tx: Records, send: Send, room: Room) -> Post | None:
    """None if it was erased, or edited since: the new text may be meant for a later day."""
    if (delivery := await tx.delivery_of(send)) is None:
        return None
    schedule = (await tx.core.schedules.get([delivery.schedule_id or 0])).get(
        delivery.schedule_id or 0
    )
    if schedule is None or schedule.damaged:
        return None
    if delivery.payload and delivery.payload.post:
        return delivery.payload.post
    rooms = await tx.core.rooms.get([schedule.room])
    home, due_at, post_at = rooms.get(schedule.room, room), delivery.due_at, delivery.ahead_of
    post = render(schedule, post_at or due_at, delivery.number, home, room)
    if post_at:
        post = as_notice(schedule, post, post_at, due_at, send.at)
    return post if identify_post(post) == send.digest else None


async def _count_as_whole(tx: Records, send: Send) -> None:
    delivery = await tx.delivery_of(send)
    if delivery and delivery.state is State.SENT:
        await tx.core.deliveries.save([replace(delivery, reason="")])
