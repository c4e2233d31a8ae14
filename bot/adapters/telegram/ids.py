"""Between Telegram's ids and ours."""

from telegram import Chat, ChatFullInfo, MaybeInaccessibleMessage, Message, User

from scheduler.roles import Person
from scheduler.rooms import Room, RoomKind

PLATFORM = "telegram"

_KINDS: dict[str, RoomKind] = {Chat.PRIVATE: "dm", Chat.CHANNEL: "channel"}
# Telegram refuses this id. A message without a topic goes to the General topic.
_GENERAL_TOPIC = "1"


def our_id(native: int | str) -> str:
    return f"{PLATFORM}:{native}"


def native_id(ours: str) -> str:
    """Empty for another platform's id."""
    platform, _, native = ours.partition(":")
    return native if platform == PLATFORM else ""


def room_of(chat: Chat | ChatFullInfo) -> Room:
    return Room(our_id(chat.id), _KINDS.get(chat.type, "group"), chat.effective_name or "")


def person_of(user: User) -> Person:
    return Person(our_id(user.id), user.full_name)


def language_of(user: User | Chat) -> str:
    """The language of the user's app, without a region: "pt" for "pt-br"."""
    code = (getattr(user, "language_code", None) or "").partition("-")[0].lower()
    return code if len(code) == 2 and code.isascii() and code.isalpha() else ""


def thread_of(message: Message) -> str:
    """Reply chains have thread ids too, but only a topic can be posted to."""
    return str(message.message_thread_id or "") if message.is_topic_message else ""


def topic_id(thread: str) -> int | None:
    return int(thread) if thread.isdecimal() and thread != _GENERAL_TOPIC else None


def message_key(message: MaybeInaccessibleMessage) -> str:
    """Names the chat too: once a group is upgraded, the bare id means someone else's message."""
    return f"{message.chat.id}:{message.message_id}"
