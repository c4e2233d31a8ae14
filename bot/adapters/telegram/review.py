"""Refuse now what Telegram would refuse when the post is due."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from telegram import ChatMember, ChatMemberAdministrator, ChatMemberRestricted

from bot.adapters.telegram.api import Api
from bot.adapters.telegram.entities import is_address
from bot.adapters.telegram.failures import Failure
from bot.adapters.telegram.ids import native_id, topic_id
from bot.adapters.telegram.members import role_of
from bot.adapters.telegram.parts import poll_fault, split
from scheduler.content import Post
from scheduler.errors import Forbidden, Invalid, TooLarge
from scheduler.limits import MB
from scheduler.platform import Proposal, Review
from scheduler.roles import Caller, Role
from scheduler.rooms import Room

DELETABLE_FOR = timedelta(hours=48)
UPLOAD_MB = 50

# The right that each kind of content needs, and its name in a sentence.
_NEEDS = {
    "text": ("can_send_messages", "messages"),
    "poll": ("can_send_polls", "polls"),
    "photo": ("can_send_photos", "photos"),
    "video": ("can_send_videos", "videos"),
    "audio": ("can_send_audios", "music"),
    "voice": ("can_send_voice_notes", "voice messages"),
    "video_note": ("can_send_video_notes", "video messages"),
    "document": ("can_send_documents", "files"),
    "sticker": ("can_send_other_messages", "stickers"),
    "animation": ("can_send_other_messages", "GIFs"),
}


@dataclass(frozen=True, slots=True)
class Rights:
    """The bot's own, in one chat."""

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
            raise Invalid("A topic is named by its number.", field="room", example=f"{room.id}/42")
        notes = [note for post in proposal.posts for note in _check_post(post, proposal)]
        _check_deletion(proposal)
        if proposal.options.publish and not proposal.linked:
            notes.append("Publishing to followers does nothing on Telegram.")
        if room.kind != "dm":
            key = room.id, bool(topic_id(proposal.thread))
            if key not in self._asked or self._asked[key][0] is not proposal.caller:
                self._asked[key] = proposal.caller, await self._rights(room, key[1])
            if rights := self._asked[key][1]:
                _check_rights(rights, proposal)
            else:
                notes.append(f"Telegram did not answer, so I could not check {room.name}.")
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
            kind for kind, (right, _) in _NEEDS.items() if getattr(allowed, right, None) is False
        )
        return Rights(role_of(me) is not Role.NONE, False, barred, has_topics)


def _check_post(post: Post, proposal: Proposal) -> Iterator[str]:
    """Yields notes. A linked room gets what it can show, and refuses nothing for its shape."""
    content, room = post.content, proposal.room
    if content.embeds:
        yield "Telegram has no embeds, so they are posted there as text."
    if content.poll and (fault := poll_fault(content.poll)):
        if not proposal.linked:
            raise Invalid(fault, field="poll")
        yield f"{fault} In {room.name} it is posted as text."
    elif content.poll and not content.poll.anonymous and room.kind == "channel":
        yield "A poll in a Telegram channel is always anonymous."
    for button in post.buttons:
        if not is_address(button.url):
            fault = f"Telegram takes no button that leads to {button.url}."
            if not proposal.linked:
                raise Invalid(fault, field="buttons")
            yield fault
    for each in content.attachments:
        if each.digest and not each.size:
            raise Invalid(f"{each.name} is empty, which Telegram refuses.", field="attachments")
        if each.size > UPLOAD_MB * MB and not native_id(each.native_id):
            raise TooLarge(
                f"{each.name} is over {UPLOAD_MB} MB, the most that a Telegram bot can upload.",
                field="attachments",
            )
    if (count := len(split(post))) > 1:
        yield f"On Telegram it takes {count} messages."


def _check_deletion(proposal: Proposal) -> None:
    options, limit = proposal.options, "Telegram lets a bot delete a post only within 48 hours"
    if options.delete_after and options.delete_after >= DELETABLE_FOR:
        raise Invalid(f"{limit}.", field="delete_after", example="47h")
    if options.delete_previous and proposal.gap and proposal.gap >= DELETABLE_FOR:
        raise Invalid(f"{limit}, and these posts are further apart.", field="delete_previous")


def _check_rights(rights: Rights, proposal: Proposal) -> None:
    room = proposal.room
    if not rights.present:
        raise Forbidden(f"I am not in {room.name}. Add me there first.", field="room")
    if topic_id(proposal.thread) and rights.has_topics is False:
        raise Invalid(f"{room.name} has no topics.", field="room", example=room.id)
    if rights.barred and room.kind == "channel":
        raise Forbidden(f"I may not post in {room.name}. Give me the right “Post messages”.")
    if kind := min(rights.barred.intersection(_kinds(proposal)), default=None):
        raise Forbidden(
            f"I may not send {_NEEDS[kind][1]} in {room.name}. Allow it, or make me an admin."
        )
    if proposal.options.pin and not rights.may_pin:
        right = "Edit messages" if room.kind == "channel" else "Pin messages"
        raise Forbidden(
            f"I may not pin in {room.name}. Make me an admin with the right “{right}”.", field="pin"
        )


def _kinds(proposal: Proposal) -> Iterator[str]:
    for content in (part.content for post in proposal.posts for part in split(post)):
        yield from (each.kind for each in content.attachments)
        if not content.attachments:
            yield "poll" if content.poll else "text"
