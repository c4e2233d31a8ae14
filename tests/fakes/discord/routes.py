"""Discord's REST API. Routes are spelt as in its specification, and tried in this order."""

from dataclasses import dataclass
from datetime import timedelta

from tests.fakes.discord.bodies import COMMAND_SIZE, IS_COMPONENTS_V2, command_size, limit_error
from tests.fakes.discord.places import Message
from tests.fakes.discord.users import SUBMISSION

ROUTES = []
TAG_REQUIRED = 1 << 4
MOST_COMMANDS = {1: 100, 2: 15, 3: 15}  # by type


class Error(Exception):
    def __init__(self, status, code, message):
        self.status, self.body = status, {"code": code, "message": message}


class Violation(Error):
    """Refused for a fault of the bot's that no test should provoke."""

    def __init__(self, what):
        super().__init__(400, 50035, f"Invalid Form Body: {what}")


@dataclass
class Call:
    method: str
    path: str
    query: dict
    body: dict | list | None
    files: list


def route(line):
    def register(handler):
        ROUTES.append((*line.split(), handler))
        return handler

    return register


def _found(thing, code):
    if thing is None:
        raise Error(404, code, "Unknown")
    return thing


def _count_hourly(fake, action, most, **more):
    """Discord does not document these limits. Its issue tracker has them, and these answers."""
    hour = timedelta(hours=1)
    recent = [at for at in fake.hourly.get(action, []) if fake.now() - at < hour]
    if len(recent) >= most:
        error = Error(429, None, "The resource is being rate limited.")
        wait = (recent[0] + hour - fake.now()).total_seconds()
        error.body = {"message": error.body["message"], "retry_after": wait, "global": False} | more
        raise error
    fake.hourly[action] = [*recent, fake.now()]


def _channel(fake, channel_id, *permissions):
    channel = _found(fake.channels.get(channel_id), 10003)
    granted = channel.permissions(fake.bot)
    if not granted.view_channel:
        raise Error(403, 50001, "Missing Access")
    if not all(getattr(granted, each) for each in permissions):
        raise Error(403, 50013, "Missing Permissions")
    return channel


def _message(channel, message_id):
    return _found(next((each for each in channel.messages if each.id == message_id), None), 10008)


def _server(fake, guild_id):
    server = fake.servers.get(guild_id)
    return _found(server if server and fake.bot.id in server.members else None, 10004)


def _checked(body, files):
    if error := limit_error(body):
        raise Violation(error)
    if not (
        files or any(map(body.get, ("content", "embeds", "poll", "sticker_ids", "components")))
    ):
        raise Violation("an empty message")
    return ["attach_files"] * bool(files) + ["send_polls"] * bool(body.get("poll"))


@route("GET /users/@me")
def me(fake, call):
    return fake.bot.json()


@route("GET /oauth2/applications/@me")
def application(fake, call):
    found = {"id": fake.bot.id, "name": "Postdate", "description": "", "icon": None}
    found |= {"bot_public": False, "bot_require_code_grant": False, "verify_key": ""}
    return found | {"owner": fake.bot.json(), **fake.application}


@route("GET /users/@me/guilds")
def own_servers(fake, call):
    return [each.json() for each in fake.servers.values() if fake.bot.id in each.members]


@route("POST /users/@me/channels")
def open_private_channel(fake, call):
    return _found(fake.users.get(call.body["recipient_id"]), 10013).dm.json()


@route("GET /users/{user_id}")
def user(fake, call, user_id):
    return _found(fake.users.get(user_id), 10013).json()


@route("GET /stickers/{sticker_id}")
def sticker(fake, call, sticker_id):
    return _found(fake.stickers.get(sticker_id), 10060)


@route("GET /applications/{application_id}/commands")
def commands(fake, call, application_id):
    def without_defaults(value):  # as Discord returns them
        if isinstance(value, dict):
            return {key: without_defaults(each) for key, each in value.items() if each}
        return [without_defaults(each) for each in value] if isinstance(value, list) else value

    def untranslated(part):
        kept = {key: each for key, each in part.items() if not key.endswith("_localizations")}
        return kept | {"options": [untranslated(each) for each in part.get("options", [])]}

    whole = call.query.get("with_localizations") == "true"
    return without_defaults([each if whole else untranslated(each) for each in fake.commands[::-1]])


@route("PUT /applications/{application_id}/commands")
def set_commands(fake, call, application_id):
    for kind, most in MOST_COMMANDS.items():
        if sum(each["type"] == kind for each in call.body) > most:
            raise Violation(f"over {most} commands of type {kind}")
    for command in call.body:
        if command_size(command) > COMMAND_SIZE:
            raise Violation(f"{command['name']} has over {COMMAND_SIZE} characters")
        for each in (command, *command.get("options", [])):
            required = [bool(option.get("required")) for option in each.get("options", [])]
            if required != sorted(required, reverse=True):
                raise Violation(f"a required option of {each['name']} follows an optional one")
    fake.commands = [{"id": fake.snowflake(), "version": "1", **each} for each in call.body]
    return fake.commands


@route("GET /guilds/{guild_id}")
def server(fake, call, guild_id):
    return _server(fake, guild_id).json()


@route("GET /guilds/{guild_id}/channels")
def channels(fake, call, guild_id):
    found = [each for each in _server(fake, guild_id).channels if not each.parent]
    return [each.json() for each in found if each.permissions(fake.bot).view_channel]


@route("GET /guilds/{guild_id}/threads/active")
def active_threads(fake, call, guild_id):
    threads = [each for each in _server(fake, guild_id).channels if each.parent]
    return {"threads": [each.json() for each in threads if not each.archived], "members": []}


@route("GET /guilds/{guild_id}/members/search")
def search_members(fake, call, guild_id):
    found = _server(fake, guild_id)
    users = [fake.users[each] for each in found.members]
    named = [each for each in users if each.name.lower().startswith(call.query["query"].lower())]
    return [found.member_json(each) for each in named[: int(call.query.get("limit", 1))]]


@route("GET /guilds/{guild_id}/members/{user_id}")
def member(fake, call, guild_id, user_id):
    found = _server(fake, guild_id)
    _found(found.members.get(user_id), 10007)
    return found.member_json(fake.users[user_id])


@route("GET /guilds/{guild_id}/bans/{user_id}")
def ban(fake, call, guild_id, user_id):
    found = _server(fake, guild_id)
    if not found.permissions(fake.bot).ban_members:
        raise Error(403, 50013, "Missing Permissions")
    _found(user_id if user_id in found.bans else None, 10026)
    return {"user": fake.users[user_id].json(), "reason": None}


@route("GET /channels/{channel_id}")
def channel(fake, call, channel_id):
    return _channel(fake, channel_id).json()


@route("PATCH /channels/{channel_id}")
def change_thread(fake, call, channel_id):
    thread = _channel(fake, channel_id, "manage_threads")
    thread.flags, thread.archived = call.body["flags"], call.body.get("archived", thread.archived)
    return thread.json()


@route("DELETE /channels/{channel_id}")
def delete_thread(fake, call, channel_id):
    _channel(fake, channel_id, "manage_threads").delete()


@route("GET /channels/{channel_id}/thread-members/{user_id}")
def thread_member(fake, call, channel_id, user_id):
    joined = {each.id: {"user_id": each.id} for each in _channel(fake, channel_id).joined}
    return _found(joined.get(user_id), 10007)


def _open_thread(forum, name, tags, owner=None):
    if forum.flags & TAG_REQUIRED and not tags:
        raise Error(400, 40067, "A tag is required to create a forum post in this channel")
    if not set(tags) <= set(forum.tags.values()):
        raise Error(400, 10087, "Unknown Tag")
    thread = forum.add_thread(name, owner=owner)
    thread.applied_tags = tags
    return thread


@route("POST /channels/{channel_id}/threads")
def open_forum_post(fake, call, channel_id):
    body = call.body["message"]
    forum = _channel(fake, channel_id, "send_messages", *_checked(body, call.files))
    if body.get("flags", 0) & IS_COMPONENTS_V2:
        raise Violation("a layout as a forum post's first message")
    tags = call.body.get("applied_tags") or []
    if any(forum.tags[name] in tags for name in forum.moderated_tags):
        _channel(fake, channel_id, "manage_threads")
    thread = _open_thread(forum, call.body["name"], tags, fake.bot)
    message = fake.post(thread, fake.bot, body, call.files, id=thread.id)
    return thread.json() | {"message": message.json()}


@route("POST /channels/{channel_id}/messages")
def post(fake, call, channel_id):
    found = _channel(fake, channel_id)
    speak = "send_messages_in_threads" if found.parent else "send_messages"
    _channel(fake, channel_id, speak, *_checked(call.body, call.files))
    if found.kind == "forum":
        raise Violation("a message to a forum")
    if found.kind == "dm" and not found.owner.takes_dms:
        raise Error(403, found.owner.dm_refusal, "Cannot send messages to this user")
    if found.locked and not found.permissions(fake.bot).manage_threads:
        raise Error(403, 160005, "Thread is locked")
    nonce = call.body.get("nonce")
    earlier = fake.nonces.get(nonce) if call.body.get("enforce_nonce") else None
    if earlier and fake.clock.now() - earlier.at <= fake.nonce_memory:
        return _message(earlier.channel, earlier.id).json()
    found.archived = False
    fake.nonces[nonce] = fake.post(found, fake.bot, call.body, call.files)
    return fake.nonces[nonce].json()


@route("GET /channels/{channel_id}/messages")
def history(fake, call, channel_id):
    found = _channel(fake, channel_id)
    if not found.permissions(fake.bot).read_message_history:
        return []
    later = [each for each in found.messages if int(each.id) > int(call.query["after"])]
    unread = {"content": "", "embeds": [], "attachments": []}  # without the privileged intent
    page = later[: int(call.query["limit"])][::-1]
    return [each.json() | ({} if each.author is fake.bot else unread) for each in page]


@route("GET /channels/{channel_id}/messages/{message_id}")
def message(fake, call, channel_id, message_id):
    return _message(_channel(fake, channel_id, "read_message_history"), message_id).json()


@route("PATCH /channels/{channel_id}/messages/{message_id}")
def edit_message(fake, call, channel_id, message_id):
    found = _message(_channel(fake, channel_id), message_id)
    if found.author is not fake.bot:
        raise Error(403, 50005, "Cannot edit a message authored by another user")
    return _patch(found, call.body)


def _patch(found, body):
    """What the request leaves out stays as it is.

    Discord documents these errors' codes and words, but not their HTTP statuses.
    """
    if found.body.get("poll"):
        raise Error(400, 520003, "Cannot edit a poll message")
    if found.channel.archived:
        raise Error(400, 50083, "Tried to perform an operation on an archived thread")
    if (
        found.channel.locked
        and not found.channel.permissions(found.channel.fake.bot).manage_threads
    ):
        raise Error(403, 160005, "Thread is locked")
    _checked(found.body | body, found.files)
    if found.published:
        _count_hourly(found.channel.fake, f"edit {found.id}", 3, code=20028)
    found.body = found.body | body
    return found.json()


@route("DELETE /channels/{channel_id}/messages/{message_id}")
def delete(fake, call, channel_id, message_id):
    found = _channel(fake, channel_id)
    found.messages.remove(_message(found, message_id))


@route("PUT /channels/{channel_id}/messages/pins/{message_id}")
@route("DELETE /channels/{channel_id}/messages/pins/{message_id}")
def pin(fake, call, channel_id, message_id):
    _message(_channel(fake, channel_id, "pin_messages"), message_id).pinned = call.method == "PUT"


@route("POST /channels/{channel_id}/messages/{message_id}/crosspost")
def publish(fake, call, channel_id, message_id):
    found = _message(_channel(fake, channel_id), message_id)
    if found.channel.kind != "news":
        raise Violation("publishing outside an announcement channel")
    if found.published:
        raise Error(400, 40033, "This message has already been crossposted")
    _count_hourly(fake, f"publish {channel_id}", 10)
    found.published = True
    return found.json()


@route("POST /interactions/{interaction_id}/{interaction_token}/callback")
def respond(fake, call, interaction_id, interaction_token):
    answer = _found(fake.answers.get(interaction_token), 10062)
    if answer.responded:
        raise Error(400, 40060, "Interaction has already been acknowledged")
    if fake.answer_within and fake.now() - answer.at > fake.answer_within:
        answer.expired = True
        raise Error(404, 10062, "Unknown interaction")
    kind, data = call.body["type"], call.body.get("data") or {}
    if (kind == 9 and answer.kind == SUBMISSION) or (kind in (6, 7) and not answer.pressed):
        raise Violation(f"response {kind} to interaction {answer.kind}")
    if kind == 4:
        answer.original = _reply(fake, answer, data, call.files)
    elif kind == 5:
        answer.original = Message(fake.snowflake(), answer.channel, fake.bot, fake.now(), data)
    elif kind == 7:
        _edit(answer, data, call.files)
    elif kind == 8:
        answer.choices = data["choices"]
    elif kind == 9:
        answer.form = data
    answer.responded, answer.deferred = True, kind in (5, 6)
    return {"interaction": {"id": answer.id, "type": answer.kind}}


@route("PATCH /webhooks/{webhook_id}/{webhook_token}/messages/@original")
def edit_response(fake, call, webhook_id, webhook_token):
    return _edit(_found(fake.answers.get(webhook_token), 10015), call.body, call.files).json()


def _reply(fake, answer, body, files):
    _checked(body, files)
    if body.get("flags", 0) & 64:
        reply = Message(fake.snowflake(), answer.channel, fake.bot, fake.now(), body, files)
    else:
        reply = fake.post(answer.channel, fake.bot, body, files)
    answer.messages.append(reply)
    return reply


def _edit(answer, body, files):
    _checked(body, files)
    edited = answer.original
    edited.body, edited.files = {**edited.body, **body, "flags": edited.flags}, files
    if edited not in answer.messages:
        answer.messages.append(edited)
    return edited


def _webhook(fake, call, webhook_id, webhook_token):
    """It, and the channel or thread that the request is for."""
    hook = _found(fake.webhooks.get(webhook_id), 10015)
    if hook.token != webhook_token:
        raise Error(401, 50027, "Invalid Webhook Token")
    return hook, _found(fake.channels.get(call.query.get("thread_id", hook.channel.id)), 10003)


@route("GET /webhooks/{webhook_id}/{webhook_token}")
def webhook(fake, call, **address):
    hook, found = _webhook(fake, call, **address)
    return {"id": hook.id, "name": hook.name, "channel_id": found.id, "guild_id": found.server.id}


@route("POST /webhooks/{webhook_id}/{webhook_token}")
def execute(fake, call, **address):
    if answer := fake.answers.get(address["webhook_token"]):
        return _reply(fake, answer, call.body, call.files).json()
    hook, found = _webhook(fake, call, **address)
    _checked(call.body, call.files)
    if call.files and call.body.get("flags", 0) & IS_COMPONENTS_V2:
        raise Violation("a layout with files through a webhook")
    first = None
    if found.kind == "forum":
        if not call.body.get("thread_name"):
            raise Error(400, 220001, "Webhooks posted to forum channels must have a thread_name")
        found = _open_thread(found, call.body["thread_name"], call.body.get("applied_tags") or [])
        first = found.id
    if call.query.get("with_components") != "true":
        call.body.pop("components", None)
    posted = fake.post(found, fake.hook_user, call.body, call.files, id=first)
    posted.webhook = hook
    return posted.json() if call.query.get("wait") == "true" else None


@route("GET /webhooks/{webhook_id}/{webhook_token}/messages/{message_id}")
def webhook_message(fake, call, message_id, **address):
    return _message(_webhook(fake, call, **address)[1], message_id).json()


@route("PATCH /webhooks/{webhook_id}/{webhook_token}/messages/{message_id}")
def edit_webhook_message(fake, call, message_id, **address):
    return _patch(_message(_webhook(fake, call, **address)[1], message_id), call.body)


@route("DELETE /webhooks/{webhook_id}/{webhook_token}/messages/{message_id}")
def delete_webhook_message(fake, call, message_id, **address):
    found = _webhook(fake, call, **address)[1]
    found.messages.remove(_message(found, message_id))
