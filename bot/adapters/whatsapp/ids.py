"""The ids of WhatsApp's rooms, and how the Cloud API addresses them."""

import re
from urllib.parse import quote, unquote

from scheduler.rooms import Room

# The parent of every room, so that a role or a setting given here holds in all of them.
BUSINESS = Room("whatsapp:business", "server", "WhatsApp")

EVERYONE = "all"  # The keyword for all contacts, which therefore cannot name a list.
EXAMPLE_NUMBER = "+15550100123"

_GROUP = "whatsapp:group:"
_LIST = "whatsapp:list:"
_PHONE = re.compile(r"\+?([0-9]{5,20})")
_USER_ID = re.compile(r"[A-Z]{2}\.[A-Za-z0-9.]{1,140}")


def contact_id(native: str) -> str | None:
    """For a phone number as people write it, or a business-scoped id. None for anything else."""
    if phone := _PHONE.fullmatch(re.sub(r"[\s()-]", "", native)):
        return f"whatsapp:+{phone[1]}"
    return f"whatsapp:{native}" if is_user_id(native) else None


def is_user_id(native: str) -> bool:
    return bool(_USER_ID.fullmatch(native))


def group_id(native: str) -> str:
    return _GROUP + quote(native, safe="=")  # a slash would read as the start of a topic


def is_group(room: str) -> bool:
    return room.startswith(_GROUP)


def native_id(room: str) -> str:
    return unquote(room.removeprefix(_GROUP)) if is_group(room) else room.partition(":")[2]


def list_id(name: str) -> str:
    return _LIST + name.casefold()


def chat_room(chat: str, name: str) -> Room:
    return Room(chat, "group" if is_group(chat) else "dm", name, BUSINESS.id)


def address_fields(room: str) -> dict[str, str]:
    native = native_id(room)
    if is_group(room):
        return {"recipient_type": "group", "to": native}
    return {"recipient_type": "individual", "recipient" if is_user_id(native) else "to": native}
