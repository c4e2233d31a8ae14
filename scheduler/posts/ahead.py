"""Notices ahead: "In 15 minutes: …" before each post of a schedule.

They are worked out from the schedule's own next posts, so whatever moves, skips, pauses or
cancels a post does the same to its notices ahead.
"""

from dataclasses import replace
from datetime import datetime, timedelta

from scheduler.content import Content, Post
from scheduler.i18n import Reader, _, formats
from scheduler.recurrence.rule import TICK
from scheduler.schedule import Schedule
from scheduler.text import Text

MOST_LEADS = 5
MOST_POSTS_AHEAD = 100  # between a notice ahead and the post that it announces
SHORTEST_LEAD, LONGEST_LEAD = timedelta(seconds=1), timedelta(days=366)

_MINUTE = timedelta(minutes=1)


def next_notice_at(schedule: Schedule) -> datetime | None:
    if not schedule.message.options.ahead or schedule.next_at is None or schedule.damaged:
        return None
    instants = (
        post_at - lead
        for lead in schedule.message.options.ahead
        if (post_at := schedule.post_after(_announced_until(schedule, lead)))
    )
    return min(instants, default=None)


def due_ahead(schedule: Schedule, now: datetime) -> dict[timedelta, datetime]:
    """For each lead that has a notice ahead due, the latest post that it should have announced."""
    if schedule.next_at is None:
        return {}
    return {
        lead: post_at
        for lead in schedule.message.options.ahead
        if (post_at := schedule.latest_post_between(_announced_until(schedule, lead), now + lead))
    }


def is_still_announced(schedule: Schedule, post_at: datetime, due_at: datetime) -> bool:
    """Whether the schedule still has that post to come, and a notice that far ahead of it."""
    is_coming = schedule.next_at is not None and schedule.next_at <= post_at
    is_wanted = _lead_of(post_at, due_at) in schedule.message.options.ahead
    return is_coming and is_wanted and schedule.post_after(post_at - TICK) == post_at


def number_of_post(schedule: Schedule, post_at: datetime) -> int:
    if not schedule.counts_attempts or post_at == schedule.next_at:
        return schedule.number_of(post_at)
    earlier = sum(each < post_at for each in schedule.upcoming(MOST_POSTS_AHEAD))
    return schedule.next_number + earlier


def as_notice(
    schedule: Schedule, post: Post, post_at: datetime, due_at: datetime, now: datetime
) -> Post:
    """The post's words after the time that is left. Its files, embeds and poll are left out."""
    left = _lead_of(post_at, due_at)
    if now - due_at > min(_MINUTE, left / 2):  # A late one gives the time that is really left.
        left = post_at - now
        left = round(left / _MINUTE) * _MINUTE if left > _MINUTE else left
    is_private = schedule.message.options.private
    subject = Text(schedule.message.title) if is_private else subject_of(post)
    # Translators: a notice ahead of a post. {length} is such as "15 minutes".
    words = _("In {length}: {post}", length=formats.length(left), post=subject or "…")
    return replace(
        post,
        content=Content(Reader.of(schedule.message.language).text(words)),
        title=schedule.message.title if is_private else post.title,
        buttons=() if is_private else tuple(each for each in post.buttons if each.url),
        approved_template=None,
    )


def _lead_of(post_at: datetime, due_at: datetime) -> timedelta:
    return timedelta(seconds=round((post_at - due_at).total_seconds()))


def _announced_until(schedule: Schedule, lead: timedelta) -> datetime:
    """Posts up to this instant get no more notices ahead with this lead.

    A notice ahead whose time had passed when the schedule was made or changed is not sent.
    """
    since = max(filter(None, (schedule.created_at, schedule.changed_at, schedule.ahead_after)))
    return max(since + lead, (schedule.next_at or since) - TICK)


def subject_of(post: Post) -> Text:
    content = post.content
    if content.text.plain.strip():
        return content.text
    names = (
        post.title,
        content.poll.question if content.poll else "",
        *(str(each.get("title") or "") for each in content.embeds),
        *(attachment.name for attachment in content.attachments),
    )
    return Text(next(filter(None, names), ""))
