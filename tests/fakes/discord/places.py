"""Servers, roles, channels, webhooks and messages, with the JSON that Discord gives for each."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from discord import Permissions

from tests.fakes.discord.bodies import components_in
from tests.fakes.discord.users import User

TYPES = {"text": 0, "dm": 1, "voice": 2, "news": 5, "thread": 11, "private": 12, "forum": 15}
USUAL = Permissions(
    view_channel=True,
    send_messages=True,
    send_messages_in_threads=True,
    embed_links=True,
    attach_files=True,
    send_polls=True,
    read_message_history=True,
    connect=True,
)


@dataclass(eq=False)
class Role:
    id: str
    name: str
    permissions: Permissions
    mentionable: bool = False

    @property
    def mention(self):
        return f"<@&{self.id}>"

    def json(self):
        return {
            "id": self.id,
            "name": self.name,
            "permissions": str(self.permissions.value),
            "mentionable": self.mentionable,
            "colors": {"primary_color": 0},
        }


class Server:
    """Everyone in it, the bot too, has the `USUAL` permissions. The bot may also pin."""

    def __init__(self, fake, name):
        self.fake, self.id, self.name = fake, fake.snowflake(), name
        self.room = f"discord:{self.id}"
        self.everyone = Role(self.id, "@everyone", Permissions(USUAL.value))
        self.roles = [self.everyone]
        self.bot_role = self.add_role("Postdate", pin_messages=True)
        self.members = {fake.bot.id: [self.bot_role]}
        self.timeouts = {}  # user id -> until when
        self.owner = self.add_user("Owner")
        self.boost_level = 0
        self.bans = set()  # user ids
        self.emoji = {}  # ids by name
        self.locale = "en-US"
        self.joined_at = datetime(2026, 1, 1, tzinfo=UTC)  # of every member

    @property
    def channels(self):
        return [each for each in self.fake.channels.values() if each.server is self]

    def add_role(self, name, mentionable=False, **permissions):
        self.roles.append(
            Role(self.fake.snowflake(), name, Permissions(**permissions), mentionable)
        )
        return self.roles[-1]

    def add_user(self, user, *roles, **permissions):
        """A new user by name, or one who exists. `manage_messages=True` makes a moderator."""
        user = user if isinstance(user, User) else self.fake.add_user(user)
        own = [self.add_role(f"{user.name}'s", **permissions)] if permissions else []
        self.members[user.id] = [*roles, *own]
        return user

    def remove(self, user, ban=False):
        del self.members[user.id]
        if ban:
            self.bans.add(user.id)

    def permissions(self, user):
        granted = Permissions.none()
        for role in (self.everyone, *self.members[user.id]):
            granted |= role.permissions
        return Permissions.all() if granted.administrator or user is self.owner else granted

    def add_channel(self, name, kind="text", id=None):
        return Channel(self.fake, name, kind, self, id=id)

    def json(self):
        return {
            "id": self.id,
            "name": self.name,
            "owner_id": self.owner.id,
            "premium_tier": self.boost_level,
            "roles": [each.json() for each in self.roles],
            "emojis": [{"id": id, "name": name} for name, id in self.emoji.items()],
            "preferred_locale": self.locale,
        }

    def member_json(self, user):
        until = self.timeouts.get(user.id)
        return {
            "user": user.json(),
            "roles": [each.id for each in self.members[user.id]],
            "joined_at": self.joined_at.isoformat(),
            "communication_disabled_until": until and until.isoformat(),
            "flags": 0,
        }


class Channel:
    def __init__(self, fake, name, kind, server=None, parent=None, id=None, owner=None):
        self.fake, self.name, self.kind = fake, name, kind
        self.server, self.parent, self.owner = server, parent, owner
        self.id = id or fake.snowflake()
        self.room = f"discord:{self.id}" if server else owner.room
        self.messages = []
        self.overwrites = {}  # role or user -> {permission: allowed}
        self.joined = set()  # a private thread's users
        self.archived = self.locked = False
        self.tags = {}  # a forum's, by name; a forum post's ids are in `applied_tags`
        self.moderated_tags = set()  # names
        self.applied_tags = []
        self.flags = 0
        fake.channels[self.id] = self

    @property
    def texts(self):
        return [each.text for each in self.messages]

    @property
    def threads(self):
        return [each for each in self.fake.channels.values() if each.parent is self]

    def allow(self, who, **permissions):
        """`allow(server.everyone, view_channel=False)` hides it."""
        self.overwrites.setdefault(who, {}).update(permissions)

    def add_thread(self, name, private=False, owner=None):
        kind = "private" if private else "thread"
        return Channel(self.fake, name, kind, self.server, self, owner=owner)

    def add_webhook(self, name):
        hook = Webhook(self.fake.snowflake(), f"secret-{self.fake.snowflake()}", name, self)
        self.fake.webhooks[hook.id] = hook
        return hook

    def delete(self):
        """Silently. `fake.gateway.emit("CHANNEL_DELETE", channel.json())` tells the bot."""
        del self.fake.channels[self.id]

    def permissions(self, user):
        server = self.server
        if server is None:
            return Permissions(USUAL.value) | Permissions(pin_messages=True)
        if user.id not in server.members:
            return Permissions.none()
        if self.parent:
            granted = self.parent.permissions(user)
            shut_out = self.kind == "private" and user not in self.joined
            return Permissions.none() if shut_out and not granted.manage_threads else granted
        roles, granted = server.members[user.id], server.permissions(user)
        if granted.administrator:
            return granted
        for layer in ([server.everyone], roles, [user]):
            said = [each for who in layer for each in self.overwrites.get(who, {}).items()]
            granted.update(**dict(sorted(said, key=lambda each: each[1])))  # an allow wins
        return granted if granted.view_channel else Permissions.none()

    def gateway_json(self):
        """The gateway lists a channel that the bot cannot view, but not under its name."""
        if self.permissions(self.fake.bot).view_channel:
            return self.json()
        return self.json() | {"name": "___hidden___", "flags": self.flags | 1 << 17}

    def json(self):
        found = {"id": self.id, "type": TYPES[self.kind], "flags": self.flags}
        if self.server is None:
            return found | {"recipients": [self.owner.json()]}
        found |= {"name": self.name, "guild_id": self.server.id}
        if self.parent:
            state = {"archived": self.archived, "locked": self.locked}
            state |= {"auto_archive_duration": 60, "archive_timestamp": "2026-01-01T00:00:00+00:00"}
            return found | {
                "parent_id": self.parent.id,
                "owner_id": (self.owner or self.server.owner).id,
                "message_count": len(self.messages),
                "member_count": len(self.joined),
                "thread_metadata": state,
            }
        overwrites = [
            {
                "id": who.id,
                "type": int(isinstance(who, User)),
                "allow": str(Permissions(**said).value),
                "deny": str(Permissions(**{name: not on for name, on in said.items()}).value),
            }
            for who, said in self.overwrites.items()
        ]
        tags = [
            {"id": id, "name": name, "moderated": name in self.moderated_tags}
            for name, id in self.tags.items()
        ]
        return found | {
            "position": 0,
            "bitrate": 64000,
            "user_limit": 0,
            "permission_overwrites": overwrites,
            "available_tags": [each | {"emoji_id": None, "emoji_name": None} for each in tags],
        }


@dataclass
class Webhook:
    id: str
    token: str
    name: str
    channel: Channel

    @property
    def address(self):
        """As a user would copy it. The bot must send to `api_url` all the same."""
        return f"https://discord.com/api/webhooks/{self.id}/{self.token}"


@dataclass(eq=False)
class Message:
    id: str
    channel: Channel
    author: User
    at: datetime
    body: dict  # as the bot sent it
    files: list = field(default_factory=list)  # (name, bytes)
    webhook: Webhook | None = None
    pinned: bool = False
    published: bool = False
    more: dict = field(default_factory=dict)  # fields of its JSON that no bot can set

    @property
    def text(self):
        return self.body.get("content") or ""

    @property
    def embeds(self):
        return self.body.get("embeds") or []

    @property
    def flags(self):
        return self.body.get("flags") or 0

    @property
    def buttons(self):
        return [each for each in components_in(self.body) if each["type"] == 2]

    @property
    def pings(self):
        """The mentions in its text that `allowed_mentions` lets through."""
        allowed = self.body.get("allowed_mentions") or {"parse": ["everyone", "roles", "users"]}
        parse, server = allowed.get("parse", []), self.channel.server
        possible = ["@everyone", "@here"] if "everyone" in parse else []
        if "users" in parse:
            possible += [each.mention for each in self.channel.fake.users.values()]
        for role in server.roles if server else []:
            if "roles" in parse or role.id in map(str, allowed.get("roles", [])):
                possible.append(role.mention)
        texts = [self.text, *(each.get("content", "") for each in components_in(self.body))]
        return {each for each in possible if any(each in text for text in texts)}

    def json(self):
        fake = self.channel.fake
        found = {
            "id": self.id,
            "type": 0,
            "channel_id": self.channel.id,
            "author": self.author.json(),
            "content": self.text,
            "timestamp": self.at.isoformat(),
            "edited_timestamp": None,
            "flags": self.flags,
            "embeds": [{"type": "rich", **each} for each in self.embeds],
            "attachments": [fake.upload(name, data) for name, data in self.files],
            "components": self.body.get("components") or [],
            "sticker_items": [
                {"id": each, "name": "wave", "format_type": 1}
                for each in self.body.get("sticker_ids") or []
            ],
        }
        if poll := self.body.get("poll"):
            answers = [each | {"answer_id": n} for n, each in enumerate(poll["answers"], 1)]
            found["poll"] = poll | {"answers": answers, "expiry": None}
        if self.webhook:
            found["webhook_id"] = self.webhook.id
        return found | self.more
