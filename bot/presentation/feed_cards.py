"""A followed calendar in words. Its address is never among them."""

from collections.abc import Sequence
from datetime import datetime

from bot.presentation import excerpts, times
from scheduler.feed import Feed
from scheduler.feed_posts import DEFAULT_TEXT
from scheduler.i18n import Wording, _, bold, formats, joined, lines, ngettext
from scheduler.schedule import Schedule

_POSTS_SHOWN = 3


def heading(feed: Feed) -> Wording:
    return joined(" · ", [_("Feed {id}", id=feed.id), feed.name])


def timing(feed: Feed) -> Wording:
    if feed.ahead:
        return _("Each event is announced {length} ahead.", length=formats.length(feed.ahead))
    return _("Each event is announced at its start.")


def row(feed: Feed) -> Wording:
    return lines(bold(heading(feed)), timing(feed), feed.problem)


def card(feed: Feed, posts: Sequence[Schedule], zone: str, now: datetime) -> Wording:
    """`posts` are the feed's schedules that are still to come, soonest first."""
    count = ngettext("{count} post to come", "{count} posts to come", len(posts))
    nearest = (
        joined(" · ", [f"#{each.id}", times.moment(each.next_at, zone, now), each.message.title])
        for each in posts[:_POSTS_SHOWN]
        if each.next_at
    )
    read = feed.read_at and times.moment(feed.read_at.replace(second=0), zone, now)
    return lines(
        bold(heading(feed)),
        timing(feed),
        excerpts.quote(feed.text or DEFAULT_TEXT),
        joined(" · ", [count, zone]) if posts else _("No event is coming in the next two months."),
        *nearest,
        _("Last read: {time}", time=read) if read else None,
        feed.problem,
    )
