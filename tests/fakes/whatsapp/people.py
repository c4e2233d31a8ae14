"""Contacts and groups: what they do, and what they see. Acting queues a webhook."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

WINDOW = timedelta(hours=24)


@dataclass
class Seen:
    """A message that reached a phone."""

    id: str
    at: datetime
    kind: str  # text, interactive, template, image, document, …
    body: dict  # the request
    text: str = ""  # as sent, marks included; of a template, its filled body
    buttons: dict[str, str] = field(default_factory=dict)  # ids by label, list rows too
    template: str = ""
    file: bytes | None = None
    filename: str = ""


class _Chat:
    def __init__(self, cloud):
        self._cloud = cloud
        self._wrote_at = None
        self.takes_marketing = True
        self.seen: list[Seen] = []

    @property
    def texts(self):
        return [each.text for each in self.seen]

    @property
    def room(self):
        return self.id

    @property
    def last(self):
        return self.seen[-1]

    @property
    def window_is_open(self):
        return self._wrote_at is not None and self._cloud.now() < self._wrote_at + WINDOW

    def close_window(self):
        """Unknown to the bot, until the next message."""
        self._wrote_at = None


class Group(_Chat):
    def __init__(self, cloud, native_id, subject, members):
        super().__init__(cloud)
        self.native_id = native_id
        self.subject = subject
        self.members = list(members)

    @property
    def id(self):
        return f"whatsapp:group:{self.native_id}"


class Contact(_Chat):
    """Each action returns its message's id. It takes `group=`, `quote=` (an id), `forwarded=`."""

    def __init__(self, cloud, name, phone, user_id):
        super().__init__(cloud)
        self.name = name
        self.phone = phone  # without the plus
        self.user_id = user_id
        self.hides_phone = False  # as one who has a username may

    @property
    def id(self):
        return f"whatsapp:{self.user_id}" if self.hides_phone else f"whatsapp:+{self.phone}"

    def type(self, text, **where):
        return self.send("text", {"body": text}, **where)

    def tap(self, label, message=None):
        """A button or list row of `message`, or of the latest message that has this one."""
        message = message or next(each for each in self.seen[::-1] if label in each.buttons)
        choice = {"id": message.buttons[label], "title": label}
        if message.kind == "template":
            return self.send("button", {"payload": choice["id"], "text": label}, quote=message.id)
        form = f"{message.body['interactive']['type']}_reply"
        return self.send("interactive", {"type": form, form: choice}, quote=message.id)

    def send_file(self, data, media_type, *, caption="", filename="", **where):
        """With a `filename` it is a document; otherwise an image, a video or audio."""
        media = {"id": self._cloud.keep(data, media_type), "mime_type": media_type}
        media |= {key: v for key, v in (("caption", caption), ("filename", filename)) if v}
        return self.send("document" if filename else media_type.partition("/")[0], media, **where)

    def react(self, emoji="👍"):
        return self.send("reaction", {"message_id": self.last.id, "emoji": emoji})

    def edit(self, message_id, text):
        new = {"type": "text", "text": {"body": text}}
        return self.send("edit", {"original_message_id": message_id, "message": new})

    def set_marketing(self, wanted):
        """The switch in the app, which is no message and so opens no window."""
        self.takes_marketing = wanted
        preference = {
            "wa_id": self.phone,
            "category": "marketing_messages",
            "value": "resume" if wanted else "stop",
            "timestamp": int(self._cloud.now().timestamp()),
        }
        self._cloud.webhooks.append(
            {"contacts": [{"wa_id": self.phone}], "user_preferences": [preference]}
        )

    def change_number(self, phone):
        user_id = f"US.{phone}"
        change = {"type": "user_changed_user_id", "wa_id": phone, "user_id": user_id}
        self.send("system", change)
        self.phone, self.user_id = phone, user_id

    def send(self, kind, content, *, group=None, quote=None, forwarded=False):
        cloud = self._cloud
        seconds = int(cloud.now().timestamp())
        if kind not in ("system", "edit"):
            (group or self)._wrote_at = cloud.now().replace(microsecond=0)
        phone = None if self.hides_phone else self.phone
        message = {
            "from": phone,
            "from_user_id": self.user_id,
            "group_id": group and group.native_id,
            "id": cloud.new_id("wamid.IN"),
            "timestamp": str(seconds),
            "context": {"forwarded": True} if forwarded else quote and {"id": quote},
            "type": kind,
            kind: content,
        }
        profile = {"profile": {"name": self.name}, "wa_id": phone, "user_id": self.user_id}
        cloud.webhooks.append({"contacts": [_given(profile)], "messages": [_given(message)]})
        return message["id"]


def _given(fields):
    return {key: value for key, value in fields.items() if value is not None}
