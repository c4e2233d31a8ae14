"""What readers call the domain's statuses, roles, states and kinds of file."""

from scheduler.content import Attachment, AttachmentKind
from scheduler.delivery import Receipt, State
from scheduler.i18n import Wording, pgettext
from scheduler.roles import Role
from scheduler.schedule import Status

STATUSES: dict[Status, Wording] = {
    Status.SCHEDULED: pgettext("a schedule's status", "scheduled"),
    Status.PAUSED: pgettext("a schedule's status", "paused"),
    Status.COMPLETED: pgettext("a schedule's status", "completed"),
    Status.FAILED: pgettext("a schedule's status", "failed"),
    Status.CANCELLED: pgettext("a schedule's status", "cancelled"),
}

ROLES: dict[Role, Wording] = {
    Role.NONE: pgettext("a role", "none"),
    Role.MEMBER: pgettext("a role", "member"),
    Role.AUTHOR: pgettext("a role", "author"),
    Role.MODERATOR: pgettext("a role", "moderator"),
    Role.ADMIN: pgettext("a role", "admin"),
}

STATES: dict[State, Wording] = {
    State.QUEUED: pgettext("a post's state", "queued"),
    State.SENDING: pgettext("a post's state", "sending"),
    State.HELD: pgettext("a post's state", "held"),
    State.SENT: pgettext("a post's state", "sent"),
    State.FAILED: pgettext("a post's state", "failed"),
    State.MISSED: pgettext("a post's state", "missed"),
    State.SKIPPED: pgettext("a post's state", "skipped"),
    State.CANCELLED: pgettext("a post's state", "cancelled"),
}

RECEIPTS: dict[Receipt, Wording] = {
    "delivered": pgettext("a post's state", "delivered"),
    "read": pgettext("a post's state", "read"),
}

_FILE_KINDS: dict[AttachmentKind, Wording] = {
    "photo": pgettext("a kind of file", "photo"),
    "video": pgettext("a kind of file", "video"),
    "animation": pgettext("a kind of file", "animation"),
    "audio": pgettext("a kind of file", "audio"),
    "voice": pgettext("a kind of file", "voice"),
    "video_note": pgettext("a kind of file", "video note"),
    "sticker": pgettext("a kind of file", "sticker"),
    "document": pgettext("a kind of file", "document"),
}


def file_name(attachment: Attachment) -> str:
    """Its name, or its kind if it has none."""
    return attachment.name or _FILE_KINDS[attachment.kind]


def on_off(value: bool) -> Wording:
    return pgettext("a setting", "on") if value else pgettext("a setting", "off")
