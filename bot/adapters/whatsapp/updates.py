"""What a webhook's body holds, as far as the bot has a use for it."""

import mimetypes
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256
from itertools import islice
from typing import Any, Literal

from bot.adapters.whatsapp import ids
from bot.adapters.whatsapp.graph import (
    dig,
    error_code,
    error_details,
    first,
    number,
    objects,
    string,
)
from bot.adapters.whatsapp.templates.definitions import explain_rejection, warn_of_marketing
from scheduler.changes.limits import ID_LENGTH
from scheduler.content import AttachmentKind
from scheduler.i18n import _, joined
from scheduler.i18n.stored import StoredWords
from storage.whatsapp.chats import SendState

# Meta documents at most 1,000 updates in a call. This leaves room, and ignores any beyond it.
MOST_UPDATES = 2_000
LONGEST_TEXT = 65_536  # Characters. WhatsApp's apps send no more.

_FORWARDED = ("forwarded", "frequently_forwarded")
_ACCOUNT_EVENTS = ("ACCOUNT_RESTRICTION", "ACCOUNT_VIOLATION", "ACCOUNT_DELETED", "DISABLED_UPDATE")
_FILES: dict[str, AttachmentKind] = {
    "image": "photo",
    "video": "video",
    "audio": "audio",
    "document": "document",
    "sticker": "sticker",
}
_STATES: dict[str, SendState] = {
    "sent": "accepted",
    "failed": "failed",
    "delivered": "delivered",
    "read": "read",
    "played": "read",
}


@dataclass(frozen=True, slots=True)
class Identity:
    """Known by either or both."""

    phone: str | None = None  # as a room's id
    user_id: str | None = None
    name: str = ""

    @property
    def id(self) -> str:
        return self.phone or f"whatsapp:{self.user_id}"


@dataclass(frozen=True, slots=True)
class IncomingFile:
    id: str
    kind: AttachmentKind
    name: str
    media_type: str


@dataclass(frozen=True, slots=True)
class IncomingMessage:
    id: str
    at: datetime
    sender: Identity
    group: str | None = None  # as a room's id
    how: Literal["typed", "edited", "pressed"] = "typed"
    text: str = ""  # empty for a reaction and all else that only opens the window
    file: IncomingFile | None = None
    quotes: str = ""  # the ids of the messages that it replies to, and that it edits
    edits: str = ""
    forwarded: bool = False
    button: str = ""  # The label of the template's button that was tapped.
    shared: str = ""  # A location or contact cards, in words. It is never read as a command.


@dataclass(frozen=True, slots=True)
class NewNumber:
    id: str
    old: Identity
    new: Identity


@dataclass(frozen=True, slots=True)
class StatusUpdate:
    message_id: str
    state: SendState
    token: str = ""
    error: int | None = None
    details: str = ""
    user_id: str | None = None  # the recipient's


@dataclass(frozen=True, slots=True)
class Preference:
    """A contact has turned our marketing messages off or on, in their app."""

    sender: Identity
    at: datetime
    stops: bool


@dataclass(frozen=True, slots=True)
class AccountNews:
    """What Meta says of a template or of the account, for the admins."""

    key: str
    text: StoredWords


@dataclass(frozen=True, slots=True)
class Update:
    """One of these, in the form that the inbox stores."""

    message: IncomingMessage | None = None
    new_number: NewNumber | None = None
    status: StatusUpdate | None = None
    preference: Preference | None = None
    news: AccountNews | None = None


def read_body(body: Any, phone_number_id: str, now: datetime, account_id: str = "") -> list[Update]:
    """Messages oldest first, then the rest. What is unknown, or for another number, is left out."""
    changes = ((e, change) for e in objects(body, "entry") for change in objects(e, "changes"))

    def read() -> Iterator[Update]:
        for entry, change in changes:
            field, value = string(change, "field"), change.get("value")
            if field in ("messages", "user_preferences"):
                if string(value, "metadata", "phone_number_id") == phone_number_id:
                    yield from _read_updates(change["value"], now)
            elif account_id in ("", string(entry, "id")) and (text := _read_news(field, value)):
                key = sha256(f"{string(entry, 'time')} {text}".encode()).hexdigest()
                yield Update(news=AccountNews(key, text))

    updates = islice(read(), MOST_UPDATES)
    return sorted(updates, key=lambda each: each.message.at if each.message else now)


def _read_news(field: str, value: Any) -> str | None:
    """Meta's own words, such as PAUSED, stay as they are, so that they can be looked up."""
    event = string(value, "event")
    name = (
        f"{string(value, 'message_template_name')} ({string(value, 'message_template_language')})"
    )
    if field == "account_update" and event in _ACCOUNT_EVENTS:
        facts = [string(each, "restriction_type") for each in objects(value, "restriction_info")]
        facts.append(string(value, "violation_info", "violation_type"))
        facts.append(string(value, "ban_info", "waba_ban_state"))
        report = ", ".join(filter(None, [event, *facts[:10]]))
        return _(
            "Meta reports on the WhatsApp account: {report}. See WhatsApp Manager.", report=report
        )
    coming = string(value, "correct_category")  # Meta announces a change before it makes it.
    if field == "template_category_update":
        event = coming or string(value, "new_category")
    elif field != "message_template_status_update":
        return None
    if event == "MARKETING" and not coming:
        return warn_of_marketing(name)
    reason = string(value, "reason").removeprefix("NONE")
    reasons = [reason, string(value, "other_info", "description")]
    reasons += [string(value, "rejection_info", key) for key in ("reason", "recommendation")]
    news = (
        _("Meta is about to class the template {name} as {category}.", name=name, category=event)
        if coming
        else _("Meta has marked the template {name} as {status}.", name=name, status=event)
    )
    return joined(" ", [news, explain_rejection(" · ".join(filter(None, reasons)))])


def _read_updates(value: dict[str, Any], now: datetime) -> Iterator[Update]:
    contacts = {
        (key, string(each, key)): each
        for each in objects(value, "contacts")
        for key in ("wa_id", "user_id")
        if string(each, key)
    }
    for data in objects(value, "messages"):
        if not string(data, "id") or data.get("type") == "revoke":
            continue
        if data.get("type") == "system":
            if new_number := _read_new_number(data):
                yield Update(new_number=new_number)
        elif message := _read_message(data, contacts, now):
            yield Update(message=message)
    for data in objects(value, "statuses"):
        state = _STATES.get(string(data, "status"))
        # One participant's failure is not the group's: the others may have the message.
        partial = state == "failed" and any(key.startswith("recipient_participant") for key in data)
        if state and string(data, "id") and not partial:
            token = string(data, "biz_opaque_callback_data")
            error = first(data, "errors")
            failure = error_code(error), error_details(error)
            known = contacts.get(("wa_id", string(data, "recipient_id")))
            user_id = string(data, "recipient_user_id") or string(known, "user_id")
            recipient = user_id if ids.is_user_id(user_id) else None
            yield Update(status=StatusUpdate(string(data, "id"), state, token, *failure, recipient))
    for data in objects(value, "user_preferences"):
        sender = _read_identity(string(data, "wa_id"), string(data, "user_id"))
        seconds, choice = number(data, "timestamp"), string(data, "value")
        is_known = string(data, "category") == "marketing_messages" and choice in ("stop", "resume")
        if sender and seconds is not None and is_known:
            at = min(datetime.fromtimestamp(seconds, UTC), now)
            yield Update(preference=Preference(sender, at, choice == "stop"))


def _read_identity(phone: str, user_id: str, name: str = "") -> Identity | None:
    if ids.is_user_id(phone):
        phone, user_id = "", user_id or phone
    sender = Identity(ids.contact_id(phone), user_id if ids.is_user_id(user_id) else None, name)
    return sender if sender.phone or sender.user_id else None


def _read_new_number(data: dict[str, Any]) -> NewNumber | None:
    system = data.get("system")
    old_id = string(system, "previous_user_id") or string(data, "from_user_id")
    old = _read_identity(string(data, "from"), old_id)
    new = _read_identity(string(system, "wa_id"), string(system, "user_id"))
    changed = string(system, "type") in ("user_changed_number", "user_changed_user_id")
    return NewNumber(string(data, "id"), old, new) if changed and old and new else None


def _read_message(
    data: dict[str, Any], contacts: dict[tuple[str, str], Any], now: datetime
) -> IncomingMessage | None:
    phone, user_id = string(data, "from"), string(data, "from_user_id")
    contact = contacts.get(("wa_id", phone)) or contacts.get(("user_id", user_id))
    sender = _read_identity(
        phone or string(contact, "wa_id"),
        user_id or string(contact, "user_id"),
        " ".join(string(contact, "profile", "name").split()),
    )
    seconds = number(data, "timestamp")
    group = ids.group_id(native) if (native := string(data, "group_id")) else None
    if sender is None or seconds is None or len(group or "") > ID_LENGTH:
        return None
    edits = string(data, "edit", "original_message_id")
    body = dig(data, "edit", "message") if edits else data
    kind = string(body, "type")
    pressed = (
        string(body, "button", "payload")
        or string(body, "button", "text")
        or string(body, "interactive", "button_reply", "id")
        or string(body, "interactive", "list_reply", "id")
    )
    return IncomingMessage(
        id=string(data, "id"),
        at=min(datetime.fromtimestamp(seconds, UTC), now),
        sender=sender,
        group=group,
        how="pressed" if pressed else "edited" if edits else "typed",
        text=pressed
        or string(body, "text", "body", most=LONGEST_TEXT)
        or string(body, kind, "caption", most=LONGEST_TEXT),
        file=_read_file(kind, dig(body, kind)),
        quotes=string(body, "context", "id"),
        edits=edits,
        forwarded=any(dig(body, "context", key) is True for key in _FORWARDED),
        button=string(body, "button", "text"),
        shared=_read_shared(body),
    )


def _read_shared(body: Any) -> str:
    if isinstance(place := dig(body, "location"), dict):
        point = ", ".join(string(place, key) for key in ("latitude", "longitude"))
        return "\n".join(
            filter(None, [string(place, "name"), string(place, "address"), f"📍 {point}"])
        )
    return "\n".join(
        f"👤 {string(card, 'name', 'formatted_name')} "
        + ", ".join(string(each, "phone") for each in objects(card, "phones")[:5])
        for card in objects(body, "contacts")[:20]
    )


def _read_file(kind: str, data: Any) -> IncomingFile | None:
    if kind not in _FILES or not string(data, "id"):
        return None
    media_type = string(data, "mime_type") or "application/octet-stream"
    extension = mimetypes.guess_extension(media_type.partition(";")[0]) or ""
    ours = "voice" if dig(data, "voice") is True else _FILES[kind]
    return IncomingFile(
        string(data, "id"), ours, string(data, "filename") or ours + extension, media_type
    )
