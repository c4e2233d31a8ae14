"""What is known of a chat: its members, the bot's rights there, and its closed topics."""

from dataclasses import dataclass
from datetime import timedelta

from telegram import Chat, ChatMember, ChatMemberAdministrator, ChatMemberRestricted, Message, User

from bot.adapters.telegram.api import Api, Failure
from bot.adapters.telegram.ids import our_id, person_of
from scheduler.i18n import _
from scheduler.roles import Person, Role
from scheduler.rooms import Room
from scheduler.service import Service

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
_USERNAME_KEPT = timedelta(days=30)  # a username can pass to someone else
_MOST_NAMED = 10  # names read from one message
TOPIC_CLOSED = _(
    "That topic is closed. I can post there only if it is reopened, or as an admin with the right "
    "“Manage topics”."
)
_TOPIC_KEPT = timedelta(days=365)


def role_of(member: ChatMember) -> Role:
    # A channel's admin who may not post there must not get to do so through the bot.
    if member.status in (ChatMember.OWNER, ChatMember.ADMINISTRATOR):
        may_post = getattr(member, "can_post_messages", None) is not False
        return Role.MODERATOR if may_post else Role.MEMBER
    if isinstance(member, ChatMemberRestricted):
        return Role.MEMBER if member.is_member else Role.NONE
    return Role.MEMBER if member.status == ChatMember.MEMBER else Role.NONE


async def fetch_member(
    api: Api, user: int, room: Room, *, is_there: bool = False
) -> ChatMember | None:
    """None if Telegram will not say. Raises `Failure` if it is not answering.

    Of somebody who `is_there`, it is enough to know that they are no admin.
    """
    try:
        return await api.call(api.chat.get_chat_member(room.native_id, user))
    except Failure as failure:  # Telegram guarantees that look-up only to a bot that is an admin.
        admins = await fetch_administrators(api, room)
        member = next((each for each in admins if each.user.id == user), None)
        if member or is_there or failure.refused:
            return member
        raise


async def fetch_role(api: Api, user: int, room: Room) -> Role | None:
    member = await fetch_member(api, user, room)
    return role_of(member) if member else None


async def fetch_administrators(api: Api, room: Room) -> list[ChatMember]:
    """The people among them. Raises `Failure` if Telegram is not answering."""
    try:
        admins = await api.call(api.chat.get_chat_administrators(room.native_id))
    except Failure as failure:
        if failure.refused:
            return []
        raise
    return [each for each in admins if not each.user.is_bot]


async def fetch_moderators(api: Api, room: Room) -> list[str]:
    """Their ids, the owner's first. Raises `Failure` if Telegram is not answering."""
    admins = await fetch_administrators(api, room)
    admins.sort(key=lambda each: each.status != ChatMember.OWNER)
    return [our_id(each.user.id) for each in admins if role_of(each) is Role.MODERATOR]


async def fetch_own_role(api: Api, room: Room) -> Role | None:
    return await fetch_role(api, (await api.me()).id, room)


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
        is_channel = room.kind == "channel"
        may_pin = bool(me.can_edit_messages if is_channel else me.can_pin_messages)
        barred = frozenset(_NEEDS if is_channel and not me.can_post_messages else ())
        return Rights(True, may_pin, bool(me.can_manage_topics), barred, has_topics)
    allowed = me if isinstance(me, ChatMemberRestricted) else chat and chat.permissions
    barred = frozenset(
        kind for kind, right in _NEEDS.items() if getattr(allowed, right, None) is False
    )
    return Rights(present=role_of(me) is not Role.NONE, barred=barred, has_topics=has_topics)


def _username_key(username: str) -> str:
    return f"telegram username {username.removeprefix('@').lower()}"


async def remember_username(service: Service, sender: User | Chat) -> None:
    """Of someone who has just used the bot."""
    if isinstance(sender, User) and sender.username:
        person, key = person_of(sender), _username_key(sender.username)
        if await service.notes.get(key) != [person.id, person.name]:
            await service.notes.put(key, [person.id, person.name], _USERNAME_KEPT)


async def people_named_in(
    service: Service, message: Message, original: Message | None
) -> tuple[Person, ...]:
    """Those it mentions, then the author of the message that it replies to."""
    people = []
    kinds: list[str | None] = ["mention", "text_mention"]
    mentions = message.parse_entities(kinds) | message.parse_caption_entities(kinds)
    for entity, name in list(mentions.items())[:_MOST_NAMED]:
        if entity.user:
            people.append(person_of(entity.user))
        elif known := await service.notes.get(_username_key(name)):
            people.append(Person(*known))
    # With a `sender_chat`, the user is a stand-in that many people share.
    author = original.from_user if original and not original.sender_chat else None
    if author and not author.is_bot:
        people.append(person_of(author))
    return tuple(dict.fromkeys(people))


async def record_topic(service: Service, room: str, thread: str, *, closed: bool) -> None:
    await service.notes.put(f"telegram topic {room}/{thread}", {"closed": closed}, _TOPIC_KEPT)


async def is_topic_closed(service: Service, room: str, thread: str) -> bool | None:
    """None if the bot has never heard. The General topic's thread is empty."""
    known = await service.notes.get(f"telegram topic {room}/{thread}")
    return known and bool(known["closed"])
