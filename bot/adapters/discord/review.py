"""Refuse now what Discord would refuse when the post is due, and work out whom it may ping."""

import json
from dataclasses import dataclass
from datetime import timedelta

from discord import Permissions

from bot.adapters.discord import embeds, ids, messages, pings
from bot.adapters.discord.directory import Directory
from bot.adapters.discord.permissions import find_missing, needed_for_options, needed_for_posts
from bot.adapters.discord.rest import Json
from scheduler.content import Poll
from scheduler.errors import Forbidden, Invalid, TooLarge
from scheduler.i18n import _, formats, joined, ngettext
from scheduler.platform import Proposal, Review

FILE_MIB = 10
_BOOSTED_FILE_MIB = {2: 50, 3: 100}  # by a server's boost level
_TAG_REQUIRED = 1 << 4  # a forum's flag


@dataclass(frozen=True, slots=True)
class Writer:
    """Who is scheduling, as far as Discord knows."""

    user: str | None  # None for a writer who is no Discord user, such as an API token
    trusted: bool = False  # whether such a writer may ping roles and everyone


def check_content(proposal: Proposal) -> list[str]:
    """The checks that need no request. Returns notes for the confirmation."""
    room, options = proposal.room, proposal.options
    notes: list[str] = []
    if proposal.thread and room.kind != "forum":
        raise Invalid(
            _("A Discord thread is a room of its own: use the thread's id."), field="room"
        )
    for post in proposal.posts:
        content = post.content
        embeds.check(content.embeds)
        if content.poll:
            notes += _check_poll(content.poll)
        stickers = messages.sticker_ids(content)
        if stickers and room.kind == "webhook":
            raise Invalid(_("A webhook cannot post stickers."), field="attachments")
        if len(stickers) + len(messages.uploads(content)) < len(content.attachments):
            notes.append(_("An attachment that exists only on another platform is left out."))
        if pings.named_in(json.dumps(content.embeds)):
            notes.append(_("A mention inside an embed pings nobody."))
    most = max((len(messages.split(post, room)) for post in proposal.posts), default=1)
    if most == 0:
        raise Invalid(_("Discord can show nothing of this post."), field="text")
    if most > 1:
        notes.append(
            ngettext(
                "It goes out as {count} Discord message.",
                "It goes out as {count} Discord messages.",
                most,
            )
        )
    if options.publish and room.kind != "channel":
        notes.append(
            _("Nothing is published from {room}: it is no announcement channel.", room=room.name)
        )
    if options.pin and room.kind == "webhook":
        notes.append(_("A webhook cannot pin its posts."))
    return notes


async def review_target(
    proposal: Proposal, writer: Writer, directory: Directory, server: str | None
) -> Review:
    room = proposal.room
    await _check_files(proposal, directory, server)
    if server is None:  # a private chat
        return Review()
    hooked = room.kind == "webhook"  # it posts with no rights of the bot's
    channel = ids.rights_channel(room)
    names = needed_for_posts(room, proposal.posts) + needed_for_options(room, proposal.options)
    bot = (
        Permissions.all() if hooked else await directory.permissions(await directory.bot(), channel)
    )
    if room.kind in ("thread", "forum") and (found := await directory.channel(channel)):
        if found.get("thread_metadata", {}).get("locked"):
            names.append("manage_threads")
        if room.kind == "forum":
            _check_tag(found, proposal)
    if missing := find_missing(names, bot):
        cause = ngettext(
            "I need the {names} permission in {room}.",
            "I need the {names} permissions in {room}.",
            len(missing),
            names=formats.listed(missing),
            room=room.name,
        )
        if room.kind == "thread" and not bot.view_channel:
            cause = joined(" ", [cause, _("If it is private, add me to it.")])
        raise Forbidden(cause, field="room")
    own = Permissions(mention_everyone=writer.trusted)
    if writer.user:
        own = await directory.permissions(writer.user, channel)
        if missing := find_missing(names, own):
            cause = ngettext(
                "You need the {names} permission in {room}.",
                "You need the {names} permissions in {room}.",
                len(missing),
                names=formats.listed(missing),
                room=room.name,
            )
            raise Forbidden(cause, field="room")
    return await _review_pings(proposal, writer, own, bot, directory, server)


def _check_poll(poll: Poll) -> list[str]:
    if fault := _find_poll_fault(poll):
        raise Invalid(fault, field="poll")
    notes: list[str] = []
    if poll.correct:
        notes.append(_("Discord has no quizzes, so it gets a plain poll."))
    if poll.open_for and poll.open_for % timedelta(hours=1):
        notes.append(_("Discord keeps a poll open for whole hours, so its time is rounded up."))
    return notes


def _find_poll_fault(poll: Poll) -> str | None:
    if not 0 < len(poll.question.strip()) <= messages.QUESTION_LENGTH:
        return ngettext(
            "A Discord poll has a question of 1 to {count} character.",
            "A Discord poll has a question of 1 to {count} characters.",
            messages.QUESTION_LENGTH,
        )
    if not 0 < len(poll.answers) <= messages.ANSWERS:
        return ngettext(
            "A Discord poll has 1 to {count} answer, not {given}.",
            "A Discord poll has 1 to {count} answers, not {given}.",
            messages.ANSWERS,
            given=len(poll.answers),
        )
    for number, answer in enumerate(poll.answers, 1):
        if not 0 < len(answer.strip()) <= messages.ANSWER_LENGTH:
            return ngettext(
                "A Discord poll has answers of 1 to {count} character, "
                "and answer {number} is not one.",
                "A Discord poll has answers of 1 to {count} characters, "
                "and answer {number} is not one.",
                messages.ANSWER_LENGTH,
                number=number,
            )
    if poll.open_for and poll.open_for > messages.POLL_LONGEST:
        return _(
            "A Discord poll stays open for at most {length}.",
            length=formats.length(messages.POLL_LONGEST),
        )
    return None


async def _check_files(proposal: Proposal, directory: Directory, server: str | None) -> None:
    for content in (post.content for post in proposal.posts):
        for file in messages.uploads(content):
            limit = FILE_MIB
            if file.size > limit * messages.MIB and server:
                level = (await directory.server(server) or {}).get("premium_tier", 0)
                limit = _BOOSTED_FILE_MIB.get(level, limit)
            if file.size > limit * messages.MIB:
                raise TooLarge(
                    _(
                        "{name} is over the {limit} MiB that Discord takes in {room}.",
                        name=file.name,
                        limit=limit,
                        room=proposal.room.name,
                    ),
                    field="attachments",
                )
        for sticker_id in messages.sticker_ids(content):
            sticker = await directory.sticker(sticker_id)
            if sticker is None or sticker.get("guild_id") not in (None, server):
                raise Invalid(
                    _("A bot can post only Discord's own stickers, and a server's in that server."),
                    field="attachments",
                )


def _check_tag(forum: Json, proposal: Proposal) -> None:
    tags = {each["id"]: each["name"] for each in forum.get("available_tags") or []}
    required = forum.get("flags", 0) & _TAG_REQUIRED
    if proposal.thread not in tags and (proposal.thread or required):
        if proposal.thread:
            cause = _("{room} has no such tag.", room=proposal.room.name)
        else:
            cause = _("{room} requires a tag.", room=proposal.room.name)
        offer = _("Its tags: {tags}.", tags=", ".join(tags.values())) if tags else None
        raise Invalid(joined(" ", [cause, offer]), field="room")


async def _review_pings(
    proposal: Proposal,
    writer: Writer,
    own: Permissions,
    bot: Permissions,
    directory: Directory,
    server: str,
) -> Review:
    texts = "\n".join(messages.markup(post.content.text) for post in proposal.posts)
    allowed: list[str] = []
    notes: list[str] = []
    for ping in pings.named_in(texts):
        name: str = formats.listed(["@everyone", "@here"])
        open_to_all = ping == pings.USERS
        if ping.isdecimal():
            roles = (await directory.server(server) or {}).get("roles", [])
            role = next((each for each in roles if each["id"] == ping), None)
            name = f"@{role['name']}" if role else _("Role {id}", id=ping)
            if role is None and proposal.room.kind != "webhook":
                notes.append(_("{name} will not ping: this server has no such role.", name=name))
                continue
            open_to_all = bool(role and role["mentionable"])
        known = writer.user is not None or ping == pings.USERS
        if not (own.mention_everyone or (open_to_all and known)):
            notes.append(_explain_no_ping(name, writer))
            continue
        allowed.append(ping)  # The bot may be given the permission before the post is due.
        if not (bot.mention_everyone or open_to_all):
            notes.append(
                _(
                    "{name} will not ping until I have the Mention Everyone permission there.",
                    name=name,
                )
            )
    return Review(tuple(notes), tuple(allowed))


def _explain_no_ping(name: str, writer: Writer) -> str:
    if writer.user:
        return _("{name} will not ping: you lack the Mention Everyone permission there.", name=name)
    return _(
        "{name} will not ping: that takes a moderator with the Mention Everyone permission there.",
        name=name,
    )
