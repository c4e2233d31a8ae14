"""Refuse now what Telegram would refuse when the post is due."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from telegram import ChatMember, ChatMemberAdministrator, ChatMemberRestricted

from bot.adapters.telegram.api import Api
from bot.adapters.telegram.entities import is_valid_url
from bot.adapters.telegram.failures import Failure
from bot.adapters.telegram.ids import native_id, topic_id
from bot.adapters.telegram.members import role_of
from bot.adapters.telegram.parts import poll_fault, split
from scheduler.content import Post
from scheduler.errors import Forbidden, Invalid, TooLarge
from scheduler.i18n import _, ngettext
from scheduler.limits import MB
from scheduler.platform import Proposal, Review
from scheduler.roles import Caller, Role
from scheduler.rooms import Room

DELETABLE_FOR = timedelta(hours=48)
UPLOAD_MB = 50

# The right that each kind of content needs.
_NEEDS = {
    "text": "can_send_messages",
    "poll": "can_send_polls",
    "photo": "can_send_photos",
    "video": "can_send_videos",
    "audio": "can_send_audios",
    "voice": "can_send_voice_notes",
    "video_note": "can_send_video_notes",
    "document": "can_send_documents",
    "sticker": "can_send_other_messages",
    "animation": "can_send_other_messages",
}


@dataclass(frozen=True, slots=True)
class Rights:
    """The bot's own rights in one chat."""

    present: bool = True
    may_pin: bool = False
    barred: frozenset[str] = frozenset()  # keys of `_NEEDS`
    has_topics: bool | None = None  # None: not asked


class Reviewer:
    def __init__(self, api: Api) -> None:
        self._api = api
        # An import reviews thousands of rows for one caller, and must not ask for each.
        self._asked: dict[tuple[str, bool], tuple[Caller, Rights | None]] = {}

    async def review(self, proposal: Proposal) -> Review:
        room = proposal.room
        if proposal.thread and not proposal.thread.isdecimal():
            raise Invalid(
                _("A topic is named by its number."), field="room", example=f"{room.id}/42"
            )
        notes = [note for post in proposal.posts for note in _check_post(post, proposal)]
        _check_deletion(proposal)
        if proposal.options.publish and not proposal.linked:
            notes.append(_("Publishing to followers does nothing on Telegram."))
        if room.kind != "dm":
            key = room.id, bool(topic_id(proposal.thread))
            if key not in self._asked or self._asked[key][0] is not proposal.caller:
                self._asked[key] = proposal.caller, await self._rights(room, key[1])
            if rights := self._asked[key][1]:
                _check_rights(rights, proposal)
            else:
                notes.append(
                    _("Telegram did not answer, so I could not check {room}.", room=room.name)
                )
        return Review(tuple(notes))

    async def _rights(self, room: Room, in_topic: bool) -> Rights | None:
        api, chat = self._api, None
        try:
            me = await api.call(api.chat.get_chat_member(room.native_id, (await api.me()).id))
            if in_topic or me.status == ChatMember.MEMBER:
                chat = await api.call(api.chat.get_chat(room.native_id))
        except Failure as failure:
            gone = getattr(failure.outcome, "room_closed", False) or failure.says("inaccessible")
            return Rights(present=False) if gone else None
        has_topics = bool(chat.is_forum) if chat else None
        if isinstance(me, ChatMemberAdministrator):
            if room.kind != "channel":
                return Rights(may_pin=bool(me.can_pin_messages), has_topics=has_topics)
            barred = frozenset(() if me.can_post_messages else _NEEDS)
            return Rights(True, bool(me.can_edit_messages), barred, has_topics)
        allowed = me if isinstance(me, ChatMemberRestricted) else chat and chat.permissions
        barred = frozenset(
            kind for kind, right in _NEEDS.items() if getattr(allowed, right, None) is False
        )
        return Rights(role_of(me) is not Role.NONE, False, barred, has_topics)


def _check_post(post: Post, proposal: Proposal) -> Iterator[str]:
    """Yields notes. A linked room is not refused for its form: it gets what it can show."""
    content, room = post.content, proposal.room
    if content.embeds:
        yield _("Telegram has no embeds, so they are posted there as text.")
    if content.poll and (fault := poll_fault(content.poll)):
        if not proposal.linked:
            raise Invalid(fault, field="poll")
        yield _("{cause} In {room} it is posted as text.", cause=fault, room=room.name)
    elif content.poll and not content.poll.anonymous and room.kind == "channel":
        yield _("A poll in a Telegram channel is always anonymous.")
    for button in post.buttons:
        if not is_valid_url(button.url):
            fault = _("Telegram takes no button that leads to {url}.", url=button.url)
            if not proposal.linked:
                raise Invalid(fault, field="buttons")
            yield fault
    for each in content.attachments:
        if each.digest and not each.size:
            raise Invalid(
                _("{name} is empty, which Telegram refuses.", name=each.name), field="attachments"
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
    room = proposal.room
    if not rights.present:
        raise Forbidden(_("I am not in {room}. Add me there first.", room=room.name), field="room")
    if topic_id(proposal.thread) and rights.has_topics is False:
        raise Invalid(_("{room} has no topics.", room=room.name), field="room", example=room.id)
    if rights.barred and room.kind == "channel":
        raise Forbidden(
            _("I may not post in {room}. Give me the right “Post messages”.", room=room.name)
        )
    if kind := min(rights.barred.intersection(_kinds(proposal)), default=None):
        raise Forbidden(_explain_barred(kind, room.name))
    if proposal.options.pin and not rights.may_pin:
        if room.kind == "channel":
            cause = _(
                "I may not pin in {room}. Make me an admin with the right “Edit messages”.",
                room=room.name,
            )
        else:
            cause = _(
                "I may not pin in {room}. Make me an admin with the right “Pin messages”.",
                room=room.name,
            )
        raise Forbidden(cause, field="pin")


def _explain_barred(kind: str, room: str) -> str:
    causes = {
        "text": _("I may not send messages in {room}.", room=room),
        "poll": _("I may not send polls in {room}.", room=room),
        "photo": _("I may not send photos in {room}.", room=room),
        "video": _("I may not send videos in {room}.", room=room),
        "audio": _("I may not send music in {room}.", room=room),
        "voice": _("I may not send voice messages in {room}.", room=room),
        "video_note": _("I may not send video messages in {room}.", room=room),
        "document": _("I may not send files in {room}.", room=room),
        "sticker": _("I may not send stickers in {room}.", room=room),
        "animation": _("I may not send GIFs in {room}.", room=room),
    }
    return _("{cause} Allow it, or make me an admin.", cause=causes[kind])


def _kinds(proposal: Proposal) -> Iterator[str]:
    for content in (part.content for post in proposal.posts for part in split(post)):
        yield from (each.kind for each in content.attachments)
        if not content.attachments:
            yield "poll" if content.poll else "text"
