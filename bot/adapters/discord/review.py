"""Refuse now what Discord would refuse when the post is due, and work out whom it may ping."""

import json
import re
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

from discord import Permissions

from bot.adapters.discord import embeds, ids, messages
from bot.adapters.discord.lookups import Lookups, find_missing, needed_for_options, needed_for_posts
from bot.adapters.discord.rest import Json
from bot.adapters.discord.targets import Webhook
from bot.content.layouts import is_layout, texts_in
from scheduler.content import Content, Poll
from scheduler.errors import Forbidden, Invalid, ThreadNeeded, TooLarge
from scheduler.i18n import _, formats, joined, ngettext
from scheduler.platform import Proposal, Review

FILE_MIB = 10
_EMOJI = re.compile(r"<a?(:\w{2,32}:)([0-9]{1,20})>")
_BOOSTED_FILE_MIB = {2: 50, 3: 100}  # by a server's boost level
_OWN_ROOM = _("A Discord thread is a room of its own: use the thread's id.")
_TAG_REQUIRED = 1 << 4  # a forum's flag


@dataclass(frozen=True, slots=True)
class PostAuthor:
    """Who is scheduling, as far as Discord knows."""

    user: str | None  # None for a writer who is no Discord user, such as an API token
    trusted: bool = False  # whether such a writer may ping roles and everyone


def check_content(proposal: Proposal) -> list[str]:
    """The checks that need no request. Returns remarks for the confirmation."""
    room, options = proposal.room, proposal.options
    remarks: list[str] = []
    if proposal.thread and room.kind not in ("forum", "webhook"):
        raise Invalid(_OWN_ROOM, field="room")
    for post in proposal.posts:
        content = post.content
        embeds.check_embeds(content.embeds)
        if content.poll:
            remarks += _check_poll(content.poll)
        remarks += _check_attachments(content, proposal)
        if messages.pings_named_in(json.dumps(messages.cards_of(content))):
            remarks.append(_("A mention inside an embed pings nobody."))
    most = max((len(messages.split(post, room)) for post in proposal.posts), default=1)
    if most == 0:
        raise Invalid(_("Discord can show nothing of this post."), field="text")
    if most > 1:
        remarks.append(
            ngettext(
                "It goes out as {count} Discord message.",
                "It goes out as {count} Discord messages.",
                most,
            )
        )
    if options.publish and room.kind != "channel":
        remarks.append(
            _(
                "Nothing is published from {room}: it is not an announcement channel.",
                room=room.name,
            )
        )
    if options.pin and room.kind == "webhook":
        remarks.append(_("A webhook cannot pin its posts."))
    return remarks


def _check_attachments(content: Content, proposal: Proposal) -> list[str]:
    stickers, uploads = messages.sticker_ids(content), messages.uploads(content)
    for number, embed in enumerate(content.embeds, 1):
        if is_layout(embed):
            embeds.check_layout(embed, number, [each.name for each in uploads])
            if proposal.room.kind == "webhook" and embeds.files_in(embed):
                cause = _("A webhook cannot post components that show attached files.")
                raise Invalid(cause, field="attachments")
    if stickers and proposal.room.kind == "webhook":
        raise Invalid(_("A webhook cannot post stickers."), field="attachments")
    for each in content.attachments:
        if each.size and each.kind != "sticker" and each not in uploads and not proposal.linked:
            cause = _("{name} was too large to store, so Discord cannot get it.", name=each.name)
            raise TooLarge(cause, field="attachments")
    if len(stickers) + len(uploads) < len(content.attachments):
        return [_("An attachment that exists only on another platform is left out.")]
    return []


async def review_target(
    proposal: Proposal,
    writer: PostAuthor,
    lookups: Lookups,
    server: str | None,
    hook: Webhook | None,
) -> Review:
    room = proposal.room
    await _check_files(proposal, lookups, server)
    if server is None:  # a private chat
        return Review()
    hooked = room.kind == "webhook"  # it posts with no rights of the bot's
    channel = ids.rights_channel(room)
    names = needed_for_posts(room, proposal.posts) + needed_for_options(room, proposal.options)
    bot = Permissions.all() if hooked else await lookups.permissions(await lookups.bot(), channel)
    if room.kind in ("thread", "forum", "webhook"):
        found = await lookups.channel(hook.thread or hook.channel if hook else channel) or {}
        is_locked = found.get("thread_metadata", {}).get("locked")
        if _check_tag(found, proposal) or is_locked:
            names.append("manage_threads")
    own = Permissions(mention_everyone=writer.trusted)
    if writer.user:
        own = await lookups.permissions(writer.user, channel)
    # Most members have Connect everywhere, so the channel's type seldom has to be fetched.
    can_connect = bot.connect and (own.connect or not writer.user)
    if not can_connect and (await lookups.channel(channel) or {}).get("type") in ids.VOICE:
        names.append("connect")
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
    if writer.user and (missing := find_missing(names, own)):
        cause = ngettext(
            "You need the {names} permission in {room}.",
            "You need the {names} permissions in {room}.",
            len(missing),
            names=formats.listed(missing),
            room=room.name,
        )
        raise Forbidden(cause, field="room")
    review = await _review_pings(proposal, writer, own, bot, lookups, server)
    return Review((*review.notes, *await _check_emoji(proposal, lookups, server)), review.pings)


async def _check_emoji(proposal: Proposal, lookups: Lookups, server: str) -> list[str]:
    """A member with Nitro can write another server's emoji, which the bot may not be able to."""
    used = {found[2]: found[1] for found in _EMOJI.finditer(_shown_text(proposal))}
    if not used:
        return []
    own = {each["id"] for each in (await lookups.server(server) or {}).get("emojis", [])}
    if foreign := [name for snowflake, name in used.items() if snowflake not in own]:
        names = formats.listed(foreign[:10])
        return [_("Emoji from other servers may show only as their names: {names}.", names=names)]
    return []


async def _check_files(proposal: Proposal, lookups: Lookups, server: str | None) -> None:
    for content in (post.content for post in proposal.posts):
        for file in messages.uploads(content):
            limit = FILE_MIB
            if file.size > limit * messages.MIB and server:
                level = (await lookups.server(server) or {}).get("premium_tier", 0)
                limit = _BOOSTED_FILE_MIB.get(level, limit)
            if file.size > limit * messages.MIB:
                cause = _(
                    "{name} is over the {limit} MiB that Discord takes in {room}.",
                    name=file.name,
                    limit=limit,
                    room=proposal.room.name,
                )
                raise TooLarge(cause, field="attachments")
        for sticker_id in messages.sticker_ids(content):
            sticker = await lookups.sticker(sticker_id)
            if sticker is None or sticker.get("guild_id") not in (None, server):
                raise Invalid(
                    _("A bot can post only Discord's own stickers, and a server's in that server."),
                    field="attachments",
                )


async def _review_pings(
    proposal: Proposal,
    writer: PostAuthor,
    own: Permissions,
    bot: Permissions,
    lookups: Lookups,
    server: str,
) -> Review:
    allowed: list[str] = []
    remarks: list[str] = []
    for ping in messages.pings_named_in(_shown_text(proposal)):
        name: str = formats.listed(["@everyone", "@here"])
        open_to_all = ping == messages.USERS
        if ping.isdecimal():
            roles = (await lookups.server(server) or {}).get("roles", [])
            role = next((each for each in roles if each["id"] == ping), None)
            name = f"@{role['name']}" if role else _("Role {id}", id=ping)
            if role is None and proposal.room.kind != "webhook":
                remarks.append(_("{name} will not ping: this server has no such role.", name=name))
                continue
            open_to_all = bool(role and role["mentionable"])
        known = writer.user is not None or ping == messages.USERS
        if not (own.mention_everyone or (open_to_all and known)):
            remarks.append(_explain_no_ping(name, writer))
            continue
        allowed.append(ping)  # The bot may be given the permission before the post is due.
        if not (bot.mention_everyone or open_to_all):
            remarks.append(
                _(
                    "{name} will not ping until I have the Mention Everyone permission there.",
                    name=name,
                )
            )
    return Review(tuple(remarks), tuple(allowed))


def _shown_text(proposal: Proposal) -> str:
    texts = []
    for content in (post.content for post in proposal.posts):
        laid_out = (text for each in messages.layouts_of(content) for text in texts_in(each))
        texts += [messages.markup(content.text), *laid_out]
    return "\n".join(texts)


def _explain_no_ping(name: str, writer: PostAuthor) -> str:
    if writer.user:
        return _("{name} will not ping: you lack the Mention Everyone permission there.", name=name)
    return _(
        "{name} will not ping: that takes a moderator with the Mention Everyone permission there.",
        name=name,
    )


def _check_poll(poll: Poll) -> list[str]:
    """Returns remarks for the confirmation."""
    within = partial(embeds.require_within, field="poll", least=1)
    within(messages.QUESTION_LENGTH, len(poll.question.strip()), _("Characters in the question"))
    within(messages.ANSWERS, len(poll.answers), _("Answers of a poll"))
    for number, answer in enumerate(poll.answers, 1):
        what = _("Characters in answer {number}", number=number)
        within(messages.ANSWER_LENGTH, len(answer.strip()), what)
    if poll.open_for and poll.open_for > messages.POLL_LONGEST:
        longest = formats.length(messages.POLL_LONGEST)
        cause = _("A Discord poll stays open for at most {length}.", length=longest)
        raise Invalid(cause, field="poll")
    remarks: list[str] = []
    if poll.correct:
        remarks.append(_("Discord has no quizzes, so it gets a plain poll."))
    if poll.description or poll.members_only or poll.countries or poll.revoting is False:
        remarks.append(
            _("A Discord poll has no description, and no limits on who votes or revotes.")
        )
    if poll.open_for and poll.open_for % timedelta(hours=1):
        remarks.append(_("Discord keeps a poll open for whole hours, so its time is rounded up."))
    return remarks


def _check_tag(channel: Json, proposal: Proposal) -> bool:
    """Returns whether the tag is moderated. `channel` is empty if the bot cannot see it."""
    room, chosen = proposal.room, proposal.thread
    if not channel and (not chosen or ids.is_snowflake(chosen)):
        return False
    tags = {each["id"]: each for each in channel.get("available_tags") or []}
    if chosen in tags:
        return bool(tags[chosen].get("moderated"))
    if chosen:
        cause = _("{room} has no such tag.", room=room.name)
    elif ids.KINDS.get(channel["type"]) == "forum" and channel.get("flags", 0) & _TAG_REQUIRED:
        cause = _("{room} requires a tag.", room=room.name)
    else:
        return False
    names = {snowflake: each["name"] for snowflake, each in tags.items()}
    if names:
        cause = joined(" ", [cause, _("Its tags: {tags}.", tags=", ".join(names.values()))])
    if names and not proposal.linked:
        raise ThreadNeeded(cause, room.id, names)
    raise Invalid(cause, field="room")
