"""What the bot itself may do in a chat."""

from dataclasses import dataclass

from telegram import ChatMember, ChatMemberAdministrator, ChatMemberRestricted

from bot.adapters.telegram.api import Api
from bot.adapters.telegram.failures import Failure
from bot.adapters.telegram.members import role_of
from scheduler.roles import Role
from scheduler.rooms import Room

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
    may_manage_topics: bool = False
    barred: frozenset[str] = frozenset()  # keys of `_NEEDS`
    has_topics: bool | None = None  # None: not asked


async def fetch_rights(api: Api, room: Room, ask_for_topics: bool) -> Rights | None:
    """None if Telegram is not answering."""
    chat = None
    try:
        me = await api.call(api.chat.get_chat_member(room.native_id, (await api.me()).id))
        if ask_for_topics or me.status == ChatMember.MEMBER:
            chat = await api.call(api.chat.get_chat(room.native_id))
    except Failure as failure:
        gone = getattr(failure.outcome, "room_closed", False) or failure.says("inaccessible")
        return Rights(present=False) if gone else None
    has_topics = bool(chat.is_forum) if chat else None
    if isinstance(me, ChatMemberAdministrator):
        if room.kind != "channel":
            may_pin, may_manage = bool(me.can_pin_messages), bool(me.can_manage_topics)
            return Rights(may_pin=may_pin, may_manage_topics=may_manage, has_topics=has_topics)
        barred = frozenset(() if me.can_post_messages else _NEEDS)
        return Rights(may_pin=bool(me.can_edit_messages), barred=barred, has_topics=has_topics)
    allowed = me if isinstance(me, ChatMemberRestricted) else chat and chat.permissions
    barred = frozenset(
        kind for kind, right in _NEEDS.items() if getattr(allowed, right, None) is False
    )
    return Rights(present=role_of(me) is not Role.NONE, barred=barred, has_topics=has_topics)


def may_post(me: ChatMember, room: Room) -> bool:
    if room.kind == "channel":
        return role_of(me) is Role.MODERATOR
    return role_of(me) is not Role.NONE and getattr(me, "can_send_messages", True)
