"""Refuse now what Discord would refuse when the post is due, and work out whom it may ping."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta

from discord import Permissions

from bot.adapters.discord import embeds, ids, messages, pings
from bot.adapters.discord.directory import Directory, label
from bot.adapters.discord.rest import Json
from scheduler.content import Options, Poll, Post
from scheduler.errors import Forbidden, Invalid, TooLarge
from scheduler.platform import Proposal, Review
from scheduler.rooms import Room

FILE_MIB = 10
_BOOSTED_FILE_MIB = {2: 50, 3: 100}  # by a server's boost level
_TAG_REQUIRED = 1 << 4  # a forum's flag


@dataclass(frozen=True, slots=True)
class Writer:
    """Who is scheduling, as far as Discord knows."""

    user: str | None  # None: nobody there, such as an API token or an admin's link
    trusted: bool = False  # although nobody there, they may ping roles and everyone


def check_content(proposal: Proposal) -> list[str]:
    """The checks that need no request. Returns notes for the confirmation."""
    room, options, notes = proposal.room, proposal.options, []
    if proposal.thread and room.kind != "forum":
        raise Invalid("A Discord thread is a room of its own: use the thread's id.", field="room")
    for post in proposal.posts:
        content = post.content
        embeds.check(content.embeds)
        if content.poll:
            notes += _check_poll(content.poll)
        stickers = messages.sticker_ids(content)
        if stickers and room.kind == "webhook":
            raise Invalid("A webhook cannot post stickers.", field="attachments")
        if len(stickers) + len(messages.uploads(content)) < len(content.attachments):
            notes.append("An attachment that exists only on another platform is left out.")
        if pings.named_in(json.dumps(content.embeds)):
            notes.append("A mention inside an embed pings nobody.")
    most = max((len(messages.split(post, room)) for post in proposal.posts), default=1)
    if most == 0:
        raise Invalid("Discord can show nothing of this post.", field="text")
    if most > 1:
        notes.append(f"It goes out as {most} Discord messages.")
    if options.publish and room.kind != "channel":
        notes.append(f"Nothing is published from {room.name}: it is no announcement channel.")
    if options.pin and room.kind == "webhook":
        notes.append("A webhook cannot pin its posts.")
    return notes


def needed(room: Room, posts: Iterable[Post]) -> list[str]:
    """The permissions that these posts take. The first two are for any post at all."""
    speak = "send_messages_in_threads" if room.kind == "thread" else "send_messages"
    names = ["view_channel", speak]
    for post in posts:
        content = post.content
        wanted = {
            "embed_links": bool(content.embeds),
            "attach_files": bool(messages.uploads(content)),
            "send_polls": bool(content.poll),
            "send_messages_in_threads": room.kind == "forum"
            and len(messages.split(post, room)) > 1,
        }
        names += [name for name, is_wanted in wanted.items() if is_wanted]
    return list(dict.fromkeys(names))


def missing(names: Sequence[str], granted: Permissions) -> str:
    """Such as "the Attach Files permission". Empty if nothing is."""
    lacking = [label(name) for name in names if not getattr(granted, name)]
    if not granted.view_channel:  # which takes all the others with it
        lacking = lacking[:1]
    if len(lacking) > 1:
        return f"the {', '.join(lacking[:-1])} and {lacking[-1]} permissions"
    return f"the {lacking[0]} permission" if lacking else ""


async def review_target(
    proposal: Proposal, writer: Writer, directory: Directory, server: str | None
) -> Review:
    room = proposal.room
    await _check_files(proposal, directory, server)
    if server is None:  # a private chat
        return Review()
    hooked = room.kind == "webhook"  # it posts with no rights of the bot's
    channel = ids.rights_channel(room)
    names = needed(room, proposal.posts) + _for_options(room, proposal.options)
    bot = (
        Permissions.all() if hooked else await directory.permissions(await directory.bot(), channel)
    )
    if room.kind in ("thread", "forum") and (found := await directory.channel(channel)):
        if found.get("thread_metadata", {}).get("locked"):
            names.append("manage_threads")
        if room.kind == "forum":
            _check_tag(found, proposal)
    if lacking := missing(names, bot):
        hint = " If it is private, add me to it." * (room.kind == "thread" and not bot.view_channel)
        raise Forbidden(f"I need {lacking} in {room.name}.{hint}", field="room")
    own = Permissions(mention_everyone=writer.trusted)
    if writer.user:
        own = await directory.permissions(writer.user, channel)
        if lacking := missing(names, own):
            raise Forbidden(f"You need {lacking} in {room.name}.", field="room")
    return await _review_pings(proposal, writer, own, bot, directory, server)


def _for_options(room: Room, options: Options) -> list[str]:
    if room.kind == "forum":  # where a post is a thread
        chores = options.pin or options.delete_after or options.delete_previous
        return ["manage_threads"] if chores else []
    return ["pin_messages"] if options.pin and room.kind != "webhook" else []


def _check_poll(poll: Poll) -> list[str]:
    def refuse(limit: str) -> Invalid:
        return Invalid(f"A Discord poll {limit}.", field="poll")

    if not 0 < len(poll.question.strip()) <= messages.QUESTION_LENGTH:
        raise refuse(f"has a question of 1 to {messages.QUESTION_LENGTH} characters")
    if not 0 < len(poll.answers) <= messages.ANSWERS:
        raise refuse(f"has 1 to {messages.ANSWERS} answers, not {len(poll.answers)}")
    for number, answer in enumerate(poll.answers, 1):
        if not 0 < len(answer.strip()) <= messages.ANSWER_LENGTH:
            limit = messages.ANSWER_LENGTH
            raise refuse(f"has answers of 1 to {limit} characters, and answer {number} is not one")
    if poll.open_for and poll.open_for > messages.POLL_LONGEST:
        raise refuse(f"stays open for at most {messages.POLL_LONGEST.days} days")
    notes = ["Discord has no quizzes, so it gets a plain poll."] if poll.correct else []
    if poll.open_for and poll.open_for % timedelta(hours=1):
        notes.append("Discord keeps a poll open for whole hours, so its time is rounded up.")
    return notes


async def _check_files(proposal: Proposal, directory: Directory, server: str | None) -> None:
    for content in (post.content for post in proposal.posts):
        for file in messages.uploads(content):
            limit = FILE_MIB
            if file.size > limit * messages.MIB and server:
                level = (await directory.server(server) or {}).get("premium_tier", 0)
                limit = _BOOSTED_FILE_MIB.get(level, limit)
            if file.size > limit * messages.MIB:
                raise TooLarge(
                    f"{file.name} is over the {limit} MiB that Discord takes in "
                    f"{proposal.room.name}.",
                    field="attachments",
                )
        for sticker_id in messages.sticker_ids(content):
            sticker = await directory.sticker(sticker_id)
            if sticker is None or sticker.get("guild_id") not in (None, server):
                raise Invalid(
                    "A bot can post only Discord's own stickers, and a server's in that server.",
                    field="attachments",
                )


def _check_tag(forum: Json, proposal: Proposal) -> None:
    tags = {each["id"]: each["name"] for each in forum.get("available_tags") or []}
    required = forum.get("flags", 0) & _TAG_REQUIRED
    if proposal.thread not in tags and (proposal.thread or required):
        problem = "has no such tag" if proposal.thread else "requires a tag"
        offer = f" Its tags: {', '.join(tags.values())}." if tags else ""
        raise Invalid(f"{proposal.room.name} {problem}.{offer}", field="room")


async def _review_pings(
    proposal: Proposal,
    writer: Writer,
    own: Permissions,
    bot: Permissions,
    directory: Directory,
    server: str,
) -> Review:
    texts = "\n".join(messages.markup(post.content.text) for post in proposal.posts)
    allowed, notes = [], []
    for ping in pings.named_in(texts):
        name, open_to_all = "@everyone and @here", ping == pings.USERS
        if ping.isdecimal():
            roles = (await directory.server(server) or {}).get("roles", [])
            role = next((each for each in roles if each["id"] == ping), None)
            name = f"@{role['name']}" if role else f"Role {ping}"
            if role is None and proposal.room.kind != "webhook":
                notes.append(f"{name} will not ping: this server has no such role.")
                continue
            open_to_all = bool(role and role["mentionable"])
        known = writer.user is not None or ping == pings.USERS
        if not (own.mention_everyone or (open_to_all and known)):
            why = "you lack" if writer.user else "that takes a moderator with"
            notes.append(f"{name} will not ping: {why} the Mention Everyone permission there.")
            continue
        allowed.append(ping)  # even if the bot cannot yet: that may be mended before it is due
        if not (bot.mention_everyone or open_to_all):
            notes.append(
                f"{name} will not ping until I have the Mention Everyone permission there."
            )
    return Review(tuple(notes), tuple(allowed))
