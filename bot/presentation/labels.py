"""What readers call the domain's statuses and kinds of file."""

from scheduler.content import Attachment, AttachmentKind
from scheduler.i18n import Wording, pgettext
from scheduler.schedule import Status

STATUSES: dict[Status, Wording] = {
    Status.SCHEDULED: pgettext("a schedule's status", "scheduled"),
    Status.PAUSED: pgettext("a schedule's status", "paused"),
    Status.COMPLETED: pgettext("a schedule's status", "completed"),
    Status.FAILED: pgettext("a schedule's status", "failed"),
    Status.CANCELLED: pgettext("a schedule's status", "cancelled"),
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
