"""Posting, settling a request that got no answer, and the chores that follow a post."""

import hashlib
from collections.abc import Awaitable, Callable, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from discord.http import handle_message_parameters
from discord.utils import snowflake_time, time_snowflake

from bot.adapters.discord import embeds, ids, messages
from bot.adapters.discord.lookups import Lookups, find_missing, needed_for_posts
from bot.adapters.discord.rest import (
    BAD_TOKEN,
    MISSING_PERMISSION,
    Down,
    Failure,
    Json,
    NoAnswer,
    Refused,
    Rest,
    Throttle,
)
from bot.adapters.discord.targets import UNKNOWN_WEBHOOK, Target, Targets, sent
from bot.content.layouts import texts_in
from scheduler.content import Content
from scheduler.delivery import Chore
from scheduler.errors import Refusal
from scheduler.i18n import Reader, _, deferred, formats, ngettext
from scheduler.outcomes import (
    Outcome,
    Permanent,
    Sent,
    Skipped,
    Throttled,
    Transient,
    Uncertain,
    Unreachable,
    Unsent,
    Unsettled,
)
from scheduler.platform import Correction, Job
from scheduler.rooms import Room

PAGE = 100  # messages
SKEW = timedelta(seconds=2)  # by which our clock may be ahead of Discord's without any doubt
MARGIN = timedelta(seconds=30)  # by which it could be
LANDING = timedelta(seconds=10)  # in which a request that left may still take effect
ARCHIVING = timedelta(hours=1)  # the soonest that a forum post leaves the list of active ones
# Discord remembers a nonce for "a few minutes". This is the least that those words can mean.
NONCE_WINDOW = timedelta(minutes=2)

_UNKNOWN_CHANNEL, _UNKNOWN_MESSAGE, _PUBLISHED_ALREADY = 10003, 10008, 40033
_FORUM_NEEDS_NAME, _ARCHIVED = 220001, 50083
_PINNED = 1 << 1  # a forum post's flag
# Seconds to wait after a throttle that does not say for how long. The last two are hourly limits.
_TOO_FAST = {20016: 10, 20028: 10, 20029: 10, 40003: 10, 20022: 600, 30046: 600}
_CLOSED = {
    _UNKNOWN_CHANNEL: _("The channel was deleted"),
    10004: _("The server was deleted, or I was removed from it"),
    10013: _("The user no longer exists"),
    UNKNOWN_WEBHOOK: _("The webhook was deleted"),
    50001: _("I lack the View Channel permission there, or was removed"),
    # The second is documented as "no mutual guilds", but also comes when a server's DMs are closed.
    **dict.fromkeys((50007, 50278), _("The user takes no direct messages from me")),
    50027: _("The webhook's address has changed"),
    _ARCHIVED: _("The thread is archived, and I may not reopen it"),
    160005: _("The thread is locked"),
}


async def _search_history(rest: Rest, job: Job, target: Target, since: datetime) -> Json | Outcome:
    """The message that the request posted, or else what is known."""
    try:
        own, complete = await _own_messages(rest, target, since - MARGIN)
    except Refused as refused:
        if refused.status == 401:
            raise
        return Unsettled()
    earlier_parts = {each.rpartition("/")[2] for each in job.delivery.message_ids}
    for message in sorted(own, key=lambda each: -int(each["id"])):
        if message["id"] in earlier_parts:
            continue
        alike = _shows(message, job.post.content)
        in_time = snowflake_time(int(message["id"])) >= since - SKEW
        if alike and in_time:
            return message
        if alike or in_time:  # our clock may be ahead, or the schedule edited since
            complete = False
    if (wait := since + LANDING - rest.clock.now()) > timedelta():
        return Throttled(wait.total_seconds())  # unlike a hold, it keeps the room's order
    return Unsent() if complete else Unsettled()


async def _own_messages(rest: Rest, target: Target, since: datetime) -> tuple[list[Json], bool]:
    """Those that are sure to be ours, and whether there can be no others."""
    lookups = Lookups(rest)
    bot, after = await lookups.bot(), time_snowflake(since)
    if target.server:  # without the permission, Discord answers with an empty history
        granted = await lookups.permissions(bot, target.channel)
        if not granted.read_message_history:
            return [], False
    if target.opens_thread:
        active = await rest.get(f"/guilds/{target.server}/threads/active")
        posts = [
            await rest.get(f"/channels/{each['id']}/messages/{each['id']}")
            for each in active["threads"]
            if (each["parent_id"], each["owner_id"]) == (target.channel, bot)
            and snowflake_time(int(each["id"])) >= since
        ]
        return posts, rest.clock.now() - since < ARCHIVING
    if target.hook:
        channel = await lookups.channel(target.channel) or {}
        if ids.KINDS.get(channel.get("type", -1)) == "forum":
            return [], False
    path = f"/channels/{target.channel}/messages"
    page = await rest.get(path, after=str(after), limit=str(PAGE))
    if target.hook is None:
        # An interaction's reply and the notice of a pin are the bot's too, but have a type.
        own = [m for m in page if m["author"]["id"] == bot and not m.get("type")]
    else:  # the bot is not shown their content, but the webhook is
        hooked = (each["id"] for each in page if each.get("webhook_id") == target.hook.id)
        own = [await rest.get(target.path_of(each), **target.query) for each in hooked]
    return own, len(page) < PAGE


def _shows(message: Json, content: Content) -> bool:
    if laid_out := messages.layouts_of(content):
        both = message, {"components": embeds.fit_layout(laid_out[0])}
        shown, wanted = ([text.strip() for text in texts_in(each)] for each in both)
        return bool(message.get("components")) and shown == wanted
    own_embeds = [each for each in message["embeds"] if each.get("type", "rich") == "rich"]
    return (
        message["content"].strip() == messages.markup(content.text).strip()
        and [each["size"] for each in message["attachments"]]
        == [each.size for each in messages.uploads(content)]
        and [each.get("title") or "" for each in own_embeds[: len(content.embeds)]]
        == [str(each.get("title") or "").strip() for each in content.embeds]
        and bool(message.get("poll")) == bool(content.poll)
    )


def nonce(job: Job) -> str:
    """24 characters. The instant keeps apart deliveries whose ids a restored backup reuses."""
    source = f"{job.key} {job.delivery.due_at.timestamp()} {job.room.id}"
    return hashlib.blake2b(source.encode(), digest_size=12).hexdigest()


class Sender:
    def __init__(self, rest: Rest, targets: Targets) -> None:
        self._rest = rest
        self._targets = targets
        self._in_doubt = False  # a request got no answer, and none has had one since

    async def send(self, job: Job) -> Outcome:
        return await self._attempt(job.room, partial(self._post, job), job.delivery.message_ids)

    async def settle(self, job: Job) -> Outcome:
        async def find_out(target: Target) -> Outcome:
            since = job.delivery.doubted_at or self._rest.clock.now()
            takes_nonce = not (target.hook or target.opens_thread)
            if takes_nonce and self._rest.clock.now() - since < NONCE_WINDOW:
                return await self._post(job, target)
            found = await _search_history(self._rest, job, target, since)
            return sent(target, found) if isinstance(found, dict) else found

        return await self._attempt(job.room, find_out, job.delivery.message_ids)

    async def tend(self, chore: Chore, room: Room, message_ids: Sequence[str]) -> Outcome:
        if chore == "publish" and room.kind != "channel":
            return Skipped(_("Only an announcement channel's posts can be published"))
        if chore != "delete" and room.kind == "webhook":
            return Skipped(_("A webhook cannot pin its posts"))

        async def do(target: Target) -> Outcome:
            for message in message_ids[:1] if room.kind == "forum" else message_ids:
                try:
                    await self._chore(chore, target, message)
                except Refused as refused:
                    gone = refused.code == _UNKNOWN_CHANNEL and chore in ("delete", "unpin")
                    if not gone and refused.code not in (_UNKNOWN_MESSAGE, _PUBLISHED_ALREADY):
                        raise
            return Sent()

        return await self._attempt(room, do)

    async def edit(self, correction: Correction) -> Outcome:
        # Without `allowed_mentions`, an edit would be parsed with every mention allowed.
        body: Json = {
            "content": messages.markup(correction.post.content.text),
            "allowed_mentions": {"parse": []},
        }
        if (flags := messages.flags(correction.post)).suppress_embeds:  # The link may be new.
            body["flags"] = flags.value

        async def do(target: Target) -> Outcome:
            try:
                path = target.path_of(correction.message_id)
                await self._rest.request("PATCH", path, body, query=target.query)
            except Refused as refused:
                if refused.code in (_UNKNOWN_MESSAGE, _UNKNOWN_CHANNEL):
                    return Permanent(_("The post has been deleted"))
                if refused.code == _ARCHIVED:
                    return Permanent(_("Its thread is archived; reopen that and try again"))
                raise
            return Sent()

        return await self._attempt(correction.room, do, [correction.first_message_id])

    async def _attempt(
        self, room: Room, act: Callable[[Target], Awaitable[Outcome]], earlier: Sequence[str] = ()
    ) -> Outcome:
        unanswered: Callable[[str], Outcome] = Unreachable
        try:
            if self._in_doubt:  # a probe costs no attempt, and cannot post twice
                await self._rest.me(fresh=True)
                self._in_doubt = False
            unanswered = Transient  # Looking up the target posts nothing.
            target = await self._targets.find(room)
            unanswered = Uncertain
            return await act(target.after(earlier))
        except NoAnswer as failure:
            self._in_doubt = True
            return unanswered(failure.reason)
        except Down as failure:
            return Unreachable(failure.reason)
        except Throttle as throttle:
            return Throttled(throttle.seconds, throttle.everywhere)
        except Refused as refused:
            return _outcome(refused)
        except Refusal as refusal:  # A link brought the post here after it was reviewed.
            return Permanent(_without_full_stop(refusal.message))

    async def _post(self, job: Job, target: Target) -> Outcome:
        tags = [job.delivery.thread] if job.delivery.thread else []
        try:
            if hook := target.hook:
                query = {"wait": "true", "with_components": "true", **target.query}
                looks: Json = {"username": hook.username, "avatar_url": hook.avatar}
                create = partial(self._create, hook.path, job, query, **looks)
                try:
                    message = await create()
                except Refused as refused:  # only now do we learn that its channel is a forum
                    if refused.code != _FORUM_NEEDS_NAME:
                        raise
                    message = await create(thread_name=job.post.title, applied_tags=tags)
            elif target.opens_thread:
                thread = {"name": job.post.title, "applied_tags": tags}
                path = f"/channels/{target.channel}/threads"
                opened = await self._create(path, job, channel_payload=thread)
                message = {"id": opened["id"], "channel_id": opened["id"]}
            else:
                path = f"/channels/{target.channel}/messages"
                message = await self._create(path, job, nonce=nonce(job))
        except Refused as refused:
            if refused.code == _UNKNOWN_MESSAGE:  # It was posted under this nonce, then deleted.
                return Sent()
            if refused.code == MISSING_PERMISSION and not target.hook:
                return await self._explain_missing_permission(job) or _outcome(refused)
            if refused.code == _UNKNOWN_CHANNEL and job.room.kind == "forum" and job.part:
                return Permanent(_("Its forum post was deleted before the rest could follow"))
            raise
        return sent(target, message)

    async def _create(
        self, path: str, job: Job, query: dict[str, str] | None = None, **more: Any
    ) -> Json:
        if (stickers := messages.sticker_ids(job.post.content)) and job.room.kind != "webhook":
            more["stickers"] = stickers
        arguments = await messages.arguments(job.post)
        with handle_message_parameters(flags=messages.flags(job.post), **arguments, **more) as body:
            created: Json = await self._rest.request(
                "POST", path, body.payload, form=body.multipart, query=query
            )
        return created

    async def _explain_missing_permission(self, job: Job) -> Permanent | None:
        lookups = Lookups(self._rest)
        try:
            granted = await lookups.permissions(await lookups.bot(), ids.snowflake_of(job.room.id))
        except Failure:
            return None
        names = needed_for_posts(job.room, [job.post])
        if missing := find_missing(names, granted):
            reason = ngettext(
                "I lack the {names} permission there",
                "I lack the {names} permissions there",
                len(missing),
                names=formats.listed(missing),
            )
            return Permanent(reason, room_closed=bool(find_missing(names[:2], granted)))
        return None

    async def _chore(self, chore: Chore, target: Target, message: str) -> None:
        request = self._rest.request_with_retry
        if target.opens_thread and chore == "delete":  # a post's thread has its first id
            await request("DELETE", f"/channels/{message}")
        elif target.opens_thread:
            flags = _PINNED if chore == "pin" else 0
            await request("PATCH", f"/channels/{message}", {"flags": flags, "archived": False})
        elif chore == "delete":
            await request("DELETE", target.path_of(message), query=target.after([message]).query)
        elif chore == "publish":
            await request("POST", f"{target.path_of(message)}/crosspost")
        else:
            method = "PUT" if chore == "pin" else "DELETE"
            await request(method, f"/channels/{target.channel}/messages/pins/{message}")


@deferred
def _without_full_stop(reader: Reader, sentence: str) -> str:
    return reader.plain(sentence).removesuffix(".")


def _outcome(refused: Refused) -> Outcome:
    if reason := _CLOSED.get(refused.code):
        return Permanent(reason, room_closed=True)
    if refused.status == 401:
        return Unreachable(BAD_TOKEN, alert=True)
    if refused.code in _TOO_FAST:
        return Throttled(_TOO_FAST[refused.code])
    if not refused.is_discords_verdict and refused.status not in (400, 413):
        return Transient(refused.reason)
    return Permanent(refused.reason)
