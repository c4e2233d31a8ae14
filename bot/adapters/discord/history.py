"""Settling an unanswered request that no nonce protects, by looking at what the channel shows."""

from datetime import datetime, timedelta

from discord.utils import snowflake_time, time_snowflake

from bot.adapters.discord import ids, layouts, messages
from bot.adapters.discord.directory import Lookups
from bot.adapters.discord.rest import Json, Refused, Rest
from bot.adapters.discord.targets import Target
from bot.presentation.layouts import texts_in
from scheduler.content import Content
from scheduler.outcomes import Outcome, Throttled, Unsent, Unsettled
from scheduler.platform import Job

PAGE = 100  # messages
SKEW = timedelta(seconds=2)  # by which our clock may be ahead of Discord's without any doubt
MARGIN = timedelta(seconds=30)  # by which it could be
LANDING = timedelta(seconds=10)  # in which a request that left may still take effect
ARCHIVING = timedelta(hours=1)  # the soonest that a forum post leaves the list of active ones


async def search_history(rest: Rest, job: Job, target: Target, since: datetime) -> Json | Outcome:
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
        return await _forum_posts(rest, target, bot, since)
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
        query = {"thread_id": target.channel} if target.channel != target.hook.channel else {}
        own = [
            await rest.get(f"{target.hook.path}/messages/{each['id']}", **query)
            for each in page
            if each.get("webhook_id") == target.hook.id
        ]
    return own, len(page) < PAGE


async def _forum_posts(
    rest: Rest, target: Target, bot: str, since: datetime
) -> tuple[list[Json], bool]:
    active = await rest.get(f"/guilds/{target.server}/threads/active")
    posts = [
        await rest.get(f"/channels/{each['id']}/messages/{each['id']}")
        for each in active["threads"]
        if (each["parent_id"], each["owner_id"]) == (target.channel, bot)
        and snowflake_time(int(each["id"])) >= since
    ]
    return posts, rest.clock.now() - since < ARCHIVING


def _shows(message: Json, content: Content) -> bool:
    if laid_out := messages.layouts_of(content):
        sent = {"components": layouts.fit_layout(laid_out[0])}
        return bool(message.get("components")) and _words(message) == _words(sent)
    own_embeds = [each for each in message["embeds"] if each.get("type", "rich") == "rich"]
    return (
        message["content"].strip() == messages.markup(content.text).strip()
        and [each["size"] for each in message["attachments"]]
        == [each.size for each in messages.uploads(content)]
        and [each.get("title") or "" for each in own_embeds[: len(content.embeds)]]
        == [str(each.get("title") or "").strip() for each in content.embeds]
        and bool(message.get("poll")) == bool(content.poll)
    )


def _words(layout: Json) -> list[str]:
    return [each.strip() for each in texts_in(layout)]
