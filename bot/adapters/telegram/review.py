"""Refuse now what Telegram would refuse when the post is due."""

from collections.abc import Iterator
from datetime import timedelta

from telegram.constants import ChatAction

from bot.adapters.telegram.api import Api, Failure
from bot.adapters.telegram.chats import TOPIC_CLOSED, Rights, fetch_rights, is_topic_closed
from bot.adapters.telegram.entities import is_valid_url
from bot.adapters.telegram.ids import native_id, our_id, topic_id
from bot.adapters.telegram.messages import poll_fault, split
from scheduler.content import Post
from scheduler.errors import Forbidden, Invalid, TooLarge
from scheduler.i18n import _, ngettext
from scheduler.limits import MB
from scheduler.platform import Proposal, Review
from scheduler.roles import Caller
from scheduler.rooms import Room
from scheduler.service import Service

DELETABLE_FOR = timedelta(hours=48)
UPLOAD_MB = 50


class Reviewer:
    def __init__(self, api: Api, service: Service) -> None:
        self._service = service
        self._api = api
        # An import reviews thousands of rows for one caller, and must not ask for each.
        self._asked: dict[tuple[str, bool], tuple[Caller, Rights | None]] = {}

    async def review(self, proposal: Proposal) -> Review:
        room = proposal.room
        if proposal.thread and not proposal.thread.isdecimal():
            raise Invalid(
                _("A topic is named by its number."), field="room", example=f"{room.id}/42"
            )
        remarks = [each for post in proposal.posts for each in _check_post(post, proposal)]
        _check_deletion(proposal)
        if proposal.options.publish and not proposal.linked:
            remarks.append(_("Publishing to followers does nothing on Telegram."))
        if room.kind != "dm":
            key = room.id, bool(topic_id(proposal.thread))
            if key not in self._asked or self._asked[key][0] is not proposal.caller:
                self._asked[key] = proposal.caller, await fetch_rights(self._api, room, key[1])
            if rights := self._asked[key][1]:
                _check_rights(rights, proposal)
                remarks += await self._check_topic(rights, proposal)
            else:
                remarks.append(
                    _("Telegram did not answer, so I could not check {room}.", room=room.name)
                )
        elif proposal.caller.id == room.id and room.id not in proposal.caller.standings:
            await self._check_can_write_first(room)
        return Review(tuple(remarks))

    async def _check_topic(self, rights: Rights, proposal: Proposal) -> list[str]:
        """A warning and not a refusal, because the topic may be open by the time of the post."""
        room = proposal.room
        is_typed_there = proposal.caller.audience == room.id
        if rights.may_manage_topics or rights.has_topics is False or room.kind != "group":
            return []
        if is_typed_there and not proposal.thread:
            return []  # If it is closed, that is said when the confirmation is refused.
        thread = str(topic_id(proposal.thread) or "")
        is_closed = await is_topic_closed(self._service, room.id, thread)
        if is_closed is None and thread and not is_typed_there:
            return [_("If that topic is closed, I need the right “Manage topics” to post there.")]
        return [TOPIC_CLOSED] if is_closed else []

    async def _check_can_write_first(self, room: Room) -> None:
        """Of all requests that need the right to write, this one leaves no message."""
        api = self._api
        try:
            await api.call(api.chat.send_chat_action(room.native_id, ChatAction.TYPING))
        except Failure as failure:
            if failure.refused:
                cause = _(
                    "I cannot write to you first. Press Start at {link} and try again.",
                    link=(await api.me()).link or "",
                )
                raise Forbidden(cause, field="room", code="cannot_write_first") from None


def _check_post(post: Post, proposal: Proposal) -> Iterator[str]:
    """Yields remarks. A linked room is not refused for its form: it gets what it can show."""
    content, poll, room = post.content, post.content.poll, proposal.room
    if content.embeds:
        yield _("Telegram has no embeds, so they are posted there as text.")
    if poll and (fault := poll_fault(poll)):
        if not proposal.linked:
            raise Invalid(fault, field="poll")
        yield _("{cause} In {room} it is posted as text.", cause=fault, room=room.name)
    elif poll and not poll.anonymous and room.kind == "channel":
        yield _("A poll in a Telegram channel is always anonymous.")
    if poll and (poll.members_only or poll.countries) and room.kind != "channel":
        yield _("Only a channel can limit who votes, so here everyone can.")
    has_emoji = any(span.value.startswith(our_id("custom_emoji:")) for span in content.text.spans)
    if room.kind == "channel" and has_emoji:
        yield _("In a Telegram channel, a bot's custom emoji may show as ordinary ones.")
    for button in post.buttons:
        if not (button.command or is_valid_url(button.url)):
            fault = _("Telegram takes no button that leads to {url}.", url=button.url)
            if not proposal.linked:
                raise Invalid(fault, field="buttons")
            yield fault
    for each in content.attachments:
        if each.digest and not each.size:
            fault = _("{name} is empty, which Telegram refuses.", name=each.name)
            raise Invalid(fault, field="attachments")
        if native_id(each.native_id) and not each.digest:
            yield _(
                "I cannot store {name}, so I keep only Telegram's id for it. It is in no backup or "
                "export, and only this bot on Telegram can post it.",
                name=each.name,
            )
        if each.size > UPLOAD_MB * MB and not native_id(each.native_id):
            raise TooLarge(
                _(
                    "{name} is over {size} MB, the most that a Telegram bot can upload.",
                    name=each.name,
                    size=UPLOAD_MB,
                ),
                field="attachments",
            )
    if (count := len(split(post))) > 1:
        yield ngettext(
            "On Telegram it takes {count} message.", "On Telegram it takes {count} messages.", count
        )


def _check_deletion(proposal: Proposal) -> None:
    options = proposal.options
    if options.delete_after and options.delete_after >= DELETABLE_FOR:
        raise Invalid(
            _("Telegram lets a bot delete a post only within 48 hours."),
            field="delete_after",
            example="47h",
        )
    if options.delete_previous and proposal.gap and proposal.gap >= DELETABLE_FOR:
        raise Invalid(
            _(
                "Telegram lets a bot delete a post only within 48 hours, "
                "and these posts are further apart."
            ),
            field="delete_previous",
        )


def _check_rights(rights: Rights, proposal: Proposal) -> None:
    room, name = proposal.room, proposal.room.name
    if not rights.present:
        raise Forbidden(_("I am not in {room}. Add me there first.", room=room.name), field="room")
    if topic_id(proposal.thread) and rights.has_topics is False:
        raise Invalid(_("{room} has no topics.", room=room.name), field="room", example=room.id)
    if rights.barred and room.kind == "channel":
        raise Forbidden(
            _("I may not post in {room}. Give me the right “Post messages”.", room=room.name)
        )
    for content in (part.content for post in proposal.posts for part in split(post)):
        if barred := [each.name for each in content.attachments if each.kind in rights.barred]:
            cause = _("I may not send files such as {name} in {room}.", name=barred[0], room=name)
        elif content.poll and "poll" in rights.barred:
            cause = _("I may not send polls in {room}.", room=name)
        elif "text" in rights.barred and not (content.attachments or content.poll):
            cause = _("I may not send messages in {room}.", room=name)
        else:
            continue
        raise Forbidden(_("{cause} Allow it, or make me an admin.", cause=cause))
    if proposal.options.pin and not rights.may_pin:
        right = _("Edit messages") if room.kind == "channel" else _("Pin messages")
        cause = _(
            "I may not pin in {room}. Make me an admin with the right “{right}”.",
            room=name,
            right=right,
        )
        raise Forbidden(cause, field="pin")
