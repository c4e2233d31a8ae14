"""Users, chats and messages, and what a user can do in a chat."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest

from tests.fakes.telegram.rules import units

ANONYMOUS_ADMIN = {"id": 1087968824, "is_bot": True, "first_name": "Group"}
CHANNEL_SENDER = {"id": 136817688, "is_bot": True, "first_name": "Channel"}
SERVICE_ACCOUNT = {"id": 777000, "is_bot": False, "first_name": "Telegram"}
ALL_RIGHTS = frozenset(
    {"post_messages", "edit_messages", "pin_messages", "delete_messages", "manage_topics"}
)
GENERAL_TOPIC = 1

_ADMIN_FIELDS = dict.fromkeys(
    (
        *("can_be_edited", "is_anonymous", "can_manage_chat", "can_manage_video_chats"),
        *("can_restrict_members", "can_promote_members", "can_change_info", "can_invite_users"),
        *("can_post_stories", "can_edit_stories", "can_delete_stories"),
    ),
    False,
)
_FILE_FIELDS = {
    "photo": {"width": 9, "height": 9},
    "video": {"width": 9, "height": 9, "duration": 1},
    "animation": {"width": 9, "height": 9, "duration": 1},
    "audio": {"duration": 1},
    "voice": {"duration": 1},
    "video_note": {"length": 9, "duration": 1},
    "document": {},
    "sticker": {
        "type": "regular",
        "width": 9,
        "height": 9,
        "is_animated": False,
        "is_video": False,
    },
}
FILE_KINDS = tuple(_FILE_FIELDS)


@dataclass(eq=False)
class User:
    id: int
    name: str
    username: str | None = None
    is_bot: bool = False
    dm: "Chat | None" = field(default=None, repr=False)  # closed to the bot until they write there
    language: str | None = None  # of their app
    alerts: list = field(default_factory=list)  # texts that answered their button presses

    @property
    def caller(self):
        return f"telegram:{self.id}"

    def json(self):
        data = {"id": self.id, "is_bot": self.is_bot, "first_name": self.name}
        optional = {"username": self.username, "language_code": self.language}
        return data | {key: value for key, value in optional.items() if value}


@dataclass(eq=False)
class File:
    id: str
    kind: str
    data: bytes = field(repr=False)
    name: str | None = None
    size: int | None = None  # stands in for the bytes of a large file
    extra: dict = field(default_factory=dict)  # further fields of the API's object

    def json(self):
        size = self.size or len(self.data)
        data = {"file_id": self.id, "file_unique_id": self.id, "file_size": size} | self.extra
        data |= _FILE_FIELDS[self.kind] | ({"file_name": self.name} if self.name else {})
        return [data] if self.kind == "photo" else data


def poll(question, *answers, **fields):
    """For `Chat.say(poll=…)`. `fields` are those of the Bot API's Poll."""
    options = [{"persistent_id": text, "text": text, "voter_count": 0} for text in answers]
    flags = ("is_closed", "allows_multiple_answers", "members_only")
    fields = {"allows_revoting": fields.get("type") != "quiz"} | fields
    data = {"id": "1", "question": question, "options": options, "total_voter_count": 0}
    return data | dict.fromkeys(flags, False) | {"is_anonymous": True, "type": "regular"} | fields


@dataclass(eq=False)
class Message:
    chat: "Chat" = field(repr=False)
    id: int
    at: float  # Unix seconds
    sender: "User | Chat" = field(repr=False)
    text: str = ""  # or the caption
    entities: list = field(default_factory=list)
    file: File | None = None
    poll: dict | None = None
    album: str | None = None
    topic: int | None = None
    reply_to: "Message | None" = field(default=None, repr=False)
    thread: "Message | None" = field(default=None, repr=False)  # the first, outside a forum
    markup: dict = field(default_factory=dict)
    params: dict = field(default_factory=dict, repr=False)  # of the bot's request that made it
    extra: dict = field(default_factory=dict, repr=False)  # further fields of the API's Message

    @property
    def buttons(self):
        """Each label, with its callback data or address."""
        keys = (key for row in self.markup.get("inline_keyboard", ()) for key in row)
        return {key["text"]: key.get("callback_data") or key["url"] for key in keys}

    @property
    def rows(self):
        return [[key["text"] for key in row] for row in self.markup.get("inline_keyboard", ())]

    @property
    def styles(self):
        """Each entity's type, with the characters that it covers."""
        wide = self.text.encode("utf-16-le")
        return [
            (e["type"], wide[2 * e["offset"] : 2 * (e["offset"] + e["length"])].decode("utf-16-le"))
            for e in self.entities
        ]

    def json(self, nested=False):
        data = {"message_id": self.id, "date": int(self.at), "chat": self.chat.json()}
        if self.chat.type == "channel":
            data["sender_chat"] = data["chat"]
        elif isinstance(self.sender, Chat):
            data["sender_chat"] = self.sender.json()
            data["from"] = ANONYMOUS_ADMIN if self.sender is self.chat else CHANNEL_SENDER
        else:
            data["from"] = self.sender.json()
        names = ("caption", "caption_entities") if self.file else ("text", "entities")
        data |= dict(zip(names, (self.text, self.entities), strict=True))
        data |= {"poll": self.poll, "media_group_id": self.album}
        if "inline_keyboard" in self.markup:
            data["reply_markup"] = self.markup
        if self.file:
            data[self.file.kind] = self.file.json()
        if self.topic:
            data |= {"message_thread_id": self.topic, "is_topic_message": True}
        # A message in a thread replies to the thread's first, unless its sender picked another.
        if (original := self.reply_to or self.thread) and not nested:
            data["reply_to_message"] = original.json(nested=True)
            data.setdefault("message_thread_id", (self.thread or original).id)
        elif self.topic and not nested:
            opening = {"message_id": self.topic, "date": 1, "chat": data["chat"]}
            created = {"forum_topic_created": {"name": "Topic", "icon_color": 0}}
            data["reply_to_message"] = opening | created
        return {key: value for key, value in data.items() if value} | self.extra


class Chat:
    """Change `members`, `rights`, `barred` or `topics` to change the chat behind the bot's back."""

    def __init__(self, telegram, id, type, title, members, topics=(), username=None):
        self._telegram = telegram
        self.id, self.type, self.title, self.username = id, type, title, username
        self.members = members  # each user's status, the bot's included
        self.anonymous = set()  # the admins who write as the group
        self.rights = set(ALL_RIGHTS)  # the bot's, while it is an administrator
        self.barred = set()  # permissions that ordinary members lack, such as "can_send_polls"
        self.hides_members = False  # Those who are no admins then see only admins and bots.
        self.topics = set(topics)
        self.closed_topics = set()
        self.privacy_mode = telegram.privacy_mode  # fixed when the bot joins
        self.messages = []  # what the chat shows now
        self.pinned = []
        self.moved_to = None
        self._last_id = 100

    # Looking

    @property
    def room(self):
        return f"telegram:{self.id}"

    @property
    def posts(self):
        """The bot's messages."""
        return [each for each in self.messages if each.sender is self._telegram.bot]

    @property
    def texts(self):
        return [each.text for each in self.posts]

    @property
    def last(self):
        return self.posts[-1]

    # Acting

    def say(self, sender, text="", *, styles=(), **fields):
        """`sender` is a user, this chat (an anonymous admin, a channel post) or a channel.

        `styles` are (type, characters) or (type, characters, further fields of the entity).
        `fields` are those of `Message`: `reply_to`, `file`, `poll`, `topic`, `extra`.
        """
        if self.type == "private":
            self.members[self._telegram.bot] = "member"
        message = self.append(sender, text=text, entities=_entities(text, styles), **fields)
        self._announce(message, "")
        return message

    def album(self, sender, files, *captions, **fields):
        album = f"{self.id}-{self._last_id}"
        return [
            self.say(sender, caption, file=file, album=album, **fields)
            for file, caption in zip_longest(files, captions, fillvalue="")
        ]

    def forward(self, sender, *posts, comment="", hide_sender=False):
        """Each post is a text, or a list of files. The apps send the comment first, by itself.

        With "Hide sender's name", nothing tells the messages from typed ones.
        """
        origin = {"type": "hidden_user", "sender_user_name": "Someone", "date": 1}
        extra = {} if hide_sender else {"forward_origin": origin}
        if comment:
            self.say(sender, comment)
        for post in posts:
            if isinstance(post, str):
                self.say(sender, post, extra=dict(extra))
            elif len(post) == 1:
                self.say(sender, file=post[0], extra=dict(extra))
            else:
                self.album(sender, post, extra=dict(extra))

    def discuss(self, post):
        """Forward a channel's post here, as Telegram does to open its comments."""
        origin = {"type": "channel", "chat": post.chat.json(), "message_id": post.id, "date": 1}
        extra = {"is_automatic_forward": True, "forward_origin": origin, "from": SERVICE_ACCOUNT}
        return self.say(post.chat, post.text, file=post.file, extra=extra)

    def edit(self, message, text, styles=(), file=None):
        message.text, message.entities = text, _entities(text, styles)
        message.file = file or message.file
        self.react(message)

    def react(self, message):
        """A bot is told of it as of an edit, although nothing that it can see has changed."""
        message.extra["edit_date"] = int(self._telegram.now())
        self._announce(message, "edited_")

    def toggle_topic(self, by, topic):
        """Close or reopen it. Even a bot in privacy mode gets the service message."""
        self.closed_topics ^= {topic}
        event = "forum_topic_closed" if topic in self.closed_topics else "forum_topic_reopened"
        thread = None if topic == GENERAL_TOPIC else topic
        self._telegram.push("message", self.append(by, topic=thread, extra={event: {}}).json())

    def share(self, user, chat):
        """Pick `chat` with the reply keyboard, which adds the bot if the button asks for rights."""
        rows = next(m.markup["keyboard"] for m in self.posts[::-1] if "keyboard" in m.markup)
        asked = (key["request_chat"] for row in rows for key in row if "request_chat" in key)
        request = next(r for r in asked if r["chat_is_channel"] == (chat.type == "channel"))
        if "bot_administrator_rights" in request and chat.bot_status != "administrator":
            chat.add_bot(user)
        shared = {"request_id": request["request_id"], "chat_id": chat.id}
        self._telegram.push("message", self._service(user, chat_shared=shared))

    def delete(self, message):
        self.messages.remove(message)

    def press(self, user, label, message=None, data=None):
        """On `message`, or else the latest one with that label. `data` replaces the button's."""
        message = message or next((m for m in self.posts[::-1] if label in m.buttons), None)
        assert message, f"no message has the button {label!r}"
        query = {"id": str(self._telegram.next_id()), "from": user.json(), "chat_instance": "1"}
        query |= {"message": message.json(), "data": data or message.buttons[label]}
        self._telegram.queries[query["id"]] = user, self._telegram.now()
        self._telegram.push("callback_query", query)

    def add_bot(self, by, status="administrator"):
        self.privacy_mode = self._telegram.privacy_mode
        self.set_status(by, self._telegram.bot, status)

    def remove_bot(self, by):
        """In a private chat, this blocks it."""
        self.set_status(by, self._telegram.bot, "kicked")

    def set_status(self, by, user, status):
        change = {"chat": self.json(), "from": by.json(), "date": int(self._telegram.now())}
        change["old_chat_member"] = self.member_json(user)
        self.members[user] = status
        change["new_chat_member"] = self.member_json(user)
        if user.is_bot:
            self._telegram.push("my_chat_member", change)
        elif self.bot_status == "administrator":
            self._telegram.push("chat_member", change)

    def upgrade(self, by, announced=True):
        """Turn a basic group into a supergroup, which is returned."""
        new = self.moved_to = self._telegram.group(self.title)
        new.members = dict(self.members)
        if announced:
            self._telegram.push("message", self._service(by, migrate_to_chat_id=new.id))
            self._telegram.push("message", new._service(by, migrate_from_chat_id=self.id))
        return new

    # For the server

    @property
    def bot_status(self):
        return self.members.get(self._telegram.bot, "left")

    def bot_may(self, right):
        return self.bot_status == "administrator" and right in self.rights

    def append(self, sender, **fields):
        self._last_id += 1
        self.messages.append(Message(self, self._last_id, self._telegram.now(), sender, **fields))
        return self.messages[-1]

    def find(self, message_id):
        return next((each for each in reversed(self.messages) if each.id == message_id), None)

    def json(self):
        data = {"id": self.id, "type": self.type}
        data["first_name" if self.type == "private" else "title"] = self.title
        extras = {"is_forum": bool(self.topics), "username": self.username}
        return data | {key: value for key, value in extras.items() if value}

    def member_json(self, user):
        status = self.members.get(user, "left")
        data = {"user": user.json(), "status": status}
        if status == "administrator":
            own = ("post", "edit") if self.type == "channel" else ("pin",)
            held = self.rights if user.is_bot else ALL_RIGHTS
            data |= {f"can_{r}_messages": f"{r}_messages" in held for r in (*own, "delete")}
            if self.type == "supergroup":
                data["can_manage_topics"] = "manage_topics" in held
            return data | _ADMIN_FIELDS | {"is_anonymous": user in self.anonymous}
        extras = {"creator": {"is_anonymous": user in self.anonymous}, "kicked": {"until_date": 0}}
        return data | extras.get(status, {})

    def _service(self, by, **extra):
        return self.append(by, extra=extra).json()

    def _announce(self, message, prefix):
        bot, private = self._telegram.bot, self.type == "private"
        to_bot = message.reply_to and message.reply_to.sender is bot
        # Privacy mode. Telegram promises a bare command less than this, but passes it in practice.
        heard = private or not self.privacy_mode or to_bot or message.text.startswith("/")
        if self.bot_status == "administrator" or (self.bot_status == "member" and heard):
            kind = "channel_post" if self.type == "channel" else "message"
            self._telegram.push(prefix + kind, message.json())


def _entities(text, styles):
    def entity(kind, start, inner, fields=None):
        return {"type": kind, "offset": units(text[:start]), "length": units(inner)} | (
            fields or {}
        )

    found = [
        entity("bot_command" if each[0][0] == "/" else "mention", each.start(), each[0])
        for each in re.finditer(r"^/\w+(?:@\w+)?|(?<!\S)@\w+", text)
    ]
    return found + [entity(kind, text.index(inner), inner, *more) for kind, inner, *more in styles]
