"""/feed: the calendars that a room follows. No reply holds a calendar's address."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from bot.chat import Argument, Response
from bot.content.pasted_json import refuse_pasted
from bot.conversation import excerpts, questions, times
from bot.conversation.arguments import first_word, id_in, is_length, is_nothing
from bot.conversation.command import MESSAGE, Call, command
from bot.conversation.hints import with_example
from bot.conversation.questions import Question, one_field
from bot.conversation.refusals import advise_on_rooms, require_no_more
from bot.conversation.replies import in_rows, say
from bot.transfer.feeds import add_feed, change_feed
from scheduler.codec import from_data, to_data
from scheduler.content import Button
from scheduler.errors import Invalid, NotFound, Refusal
from scheduler.feed import Feed
from scheduler.i18n import (
    Hint,
    Wording,
    _,
    bold,
    formats,
    joined,
    lines,
    ngettext,
    pgettext,
    shortened,
)
from scheduler.posts.feeds import DEFAULT_TEXT, FIELDS
from scheduler.roles import Role
from scheduler.schedule import Schedule
from scheduler.service.feeds import require_feeds
from scheduler.text import Text
from scheduler.when import read_duration

_POSTS_SHOWN = 3
_ADD = Hint("feed", "add", "https://example.org/club.ics")
_SAMPLE_TEXT = "{title} · {time} · {place}"
_SPARE_WORDS = re.compile(r"^(?:ahead|before)\s+|\s+(?:ahead|before|early)$", re.IGNORECASE)
_FEED = Argument("feed", _("The calendar's number, if there are several"), "integer")
_AHEAD = Argument("ahead", _("How long before each event, such as: 2 hours"))


def _heading(feed: Feed) -> Wording:
    return joined(" · ", [_("Feed {id}", id=feed.id), feed.name])


def _timing(feed: Feed) -> Wording:
    if feed.ahead:
        return _("Each event is announced {length} ahead.", length=formats.length(feed.ahead))
    return _("Each event is announced at its start.")


def _describe(feed: Feed, posts: Sequence[Schedule], zone: str, now: datetime) -> Wording:
    """`posts` are the feed's schedules that are still to come, soonest first."""
    count = ngettext("{count} post to come", "{count} posts to come", len(posts))
    nearest = (
        joined(" · ", [f"#{each.id}", times.moment(each.next_at, zone, now), each.message.title])
        for each in posts[:_POSTS_SHOWN]
        if each.next_at
    )
    read = feed.read_at and times.moment(feed.read_at.replace(second=0), zone, now)
    return lines(
        bold(_heading(feed)),
        _timing(feed),
        excerpts.quote(feed.text or DEFAULT_TEXT),
        joined(" · ", [count, zone]) if posts else _("No event is coming in the next two months."),
        *nearest,
        _("Last read: {time}", time=read) if read else None,
        feed.problem,
    )


@command(
    "feed",
    pgettext("usage", "[add URL | show|ahead|text|refresh|remove FEED]"),
    _("Announce the events of a calendar, and follow its changes"),
    Role.MODERATOR,
    advise=advise_on_rooms,
    sets_values=2,
    subcommands={
        "list": (_("List the calendars that this channel follows"), ()),
        "add": (
            _("Announce the events of a calendar"),
            (Argument("address", _("The calendar's iCal address"), required=True), _AHEAD),
        ),
        "show": (_("Show a calendar's settings and next events"), (_FEED,)),
        "ahead": (_("Set how early its events are announced"), (_FEED, _AHEAD)),
        "text": (_("Set the text of its announcements"), (_FEED, MESSAGE)),
        "refresh": (_("Read the calendar again now"), (_FEED,)),
        "remove": (_("Stop following a calendar"), (_FEED,)),
    },
    examples=(
        _ADD,
        Hint("feed", "ahead", 1, "2h"),
        Hint("feed", "text", 1, _SAMPLE_TEXT),
        Hint("feed", "remove", 1),
    ),
    details=_(
        "Give the iCal address from the sharing settings of Google Calendar, Outlook or "
        "iCloud. It is a secret, so send it in a private chat."
    ),
)
async def _feed(call: Call) -> Response:
    require_feeds(call.place)
    action, rest = first_word(call.args)
    changes = {"ahead": _ahead, "text": _text, "remove": _remove}
    actions = ("show", "refresh", *changes)
    if action in ("", "list"):
        require_no_more(call, rest)
        return await _list(call)
    if action == "add" or "://" in action:
        return await _add(call, rest.plain if action == "add" else call.args.plain)
    if id_in(action):  # The id may come first, as it does in /edit.
        number, (action, rest) = action, first_word(rest)
        action, rest = action or "show", (f"{number} " + rest).strip()
    action = "remove" if action in ("delete", "cancel", "stop") else action
    if action not in actions:
        require_no_more(call, Text(action if action.isalpha() else ""))  # Others may be addresses.
        cause = _("A feed takes add, show, ahead, text, refresh or remove.")
        raise Invalid(cause, example=Hint("help", "feed"))
    feed, rest = await _named_feed(call, action, rest)
    if action not in ("ahead", "text") and rest.plain.casefold() != "yes":
        require_no_more(call, rest)
    if call.state:  # from Undo
        seconds, text = questions.state_before(call, _state(feed))
        return await _change(call, feed, timedelta(seconds=seconds), from_data(Text, text))
    if action == "refresh":
        feed = await change_feed(call.service, call.caller, feed.id)
    return await (changes[action](call, feed, rest) if action in changes else _card(call, feed))


async def _named_feed(call: Call, action: str, args: Text) -> tuple[Feed, Text]:
    """A room's only feed needs no number. In "ahead 2 hours" the number is not the feed's."""
    feeds, (word, rest) = call.service.feeds, first_word(args)
    length = _SPARE_WORDS.sub("", args.plain[:200])
    is_amount = action == "ahead" and not rest.plain[:1].isdigit() and is_length(length)
    if (number := id_in(word)) and not (is_amount and rest):
        with with_example(Hint("feed"), NotFound):
            return await feeds.get(call.caller, number), rest
    found = await feeds.all(call.caller, call.place.room.id)
    # Other words after "remove" may mean a feed that is not this one.
    if len(found) != 1 or (action == "remove" and word):
        raise Invalid(_("Which feed? Give its number."), example=Hint("feed"))
    return found[0], args


async def _list(call: Call) -> Response:
    found = await call.service.feeds.all(call.caller, call.place.room.id)
    if not found:
        return say(_("This room follows no calendar. Try: {command}", command=_ADD))
    buttons = [Button(shortened(_heading(each), 20), f"/feed show {each.id}") for each in found]
    rows = (lines(bold(_heading(each)), _timing(each), each.problem) for each in found)
    return say(*rows, buttons=in_rows(buttons, 2))


async def _add(call: Call, typed: str) -> Response:
    if not typed:
        prompt = _("What is the calendar's iCal address? It begins with https:// or webcal://.")
        return await _ask(call, prompt, "/feed add", _("Address"))
    url, *rest = typed.split(None, 1)
    warning = _("The address is a secret, so delete your message.") if call.caller.audience else ""
    try:
        ahead = _length(rest[0]) if rest else timedelta()
        feed = await add_feed(call.service, call.caller, call.address, url.strip("<>"), ahead)
    except Refusal as error:
        error.message, error.example = joined(" ", [error.message, warning]), Hint("help", "feed")
        raise
    return await _card(call, feed, _("I now follow this calendar."), warning)


async def _ahead(call: Call, feed: Feed, value: Text) -> Response:
    if not value:
        prompt = _("How long before each event should it be announced? 0 is at its start.")
        return await _ask(call, prompt, f"/feed ahead {feed.id}", _("How long ahead"))
    with with_example(Hint("feed", "ahead", feed.id, "2h")):
        ahead = timedelta() if is_nothing(value) else _length(value.plain)
        return await _change(call, feed, ahead=ahead)


async def _text(call: Call, feed: Feed, text: Text) -> Response:
    if not text:
        prompt = _(
            "What should each announcement say? It can use {names}.",
            names=formats.listed(f"{{{each}}}" for each in FIELDS),
        )
        return await _ask(call, prompt, f"/feed text {feed.id}", _("Text"), long=True)
    refuse_pasted(text.plain)
    is_reset = is_nothing(text) or text.plain.casefold() == "default"
    with with_example(Hint("feed", "text", feed.id, _SAMPLE_TEXT)):
        return await _change(call, feed, text=DEFAULT_TEXT if is_reset else text)


async def _change(
    call: Call, old: Feed, ahead: timedelta | None = None, text: Text | None = None
) -> Response:
    feed = await change_feed(call.service, call.caller, old.id, ahead, text)
    undo = await questions.offer_undo(call, f"/feed show {feed.id}", _state(old), _state(feed))
    card = await _card(call, feed)
    return replace(card, buttons=(*card.buttons, (undo,)))


def _state(feed: Feed) -> list[Any]:
    return [feed.ahead.total_seconds(), to_data(feed.text or DEFAULT_TEXT)]


async def _remove(call: Call, feed: Feed, rest: Text) -> Response:
    if call.pressed and rest.plain.casefold() != "yes":
        prompt = _("Stop following this calendar, and cancel its coming posts?")
        return await questions.confirm(call, prompt, _("Yes, remove it"), f"/feed remove {feed.id}")
    cancelled = await call.service.feeds.remove(call.caller, feed.id)
    removed = _("Removed feed {id}.", id=feed.id)
    posts = ngettext("{count} post is cancelled.", "{count} posts are cancelled.", cancelled)
    return say(removed, posts if cancelled else None, replaces=call.pressed)


async def _ask(call: Call, prompt: str, command: str, label: str, long: bool = False) -> Response:
    fields = (one_field(label, hint=shortened(prompt, 100), long=long),)
    return await questions.ask(call, Question(prompt, command, "prose", fields=fields, title=label))


async def _card(call: Call, feed: Feed, before: str = "", after: str = "") -> Response:
    posts = await call.service.feeds.posts(call.caller, feed)
    buttons = [
        Button(pgettext("a button", "Ahead"), f"/feed ahead {feed.id}"),
        Button(_("Text"), f"/feed text {feed.id}"),
        Button(pgettext("a button", "Refresh"), f"/feed refresh {feed.id}"),
        Button(_("Remove"), f"/feed remove {feed.id}", style="danger"),
    ]
    card = _describe(feed, posts, call.zone, call.caller.at)
    return say(before, card, after, buttons=[buttons])


def _length(typed: str) -> timedelta:
    words = _SPARE_WORDS.sub("", typed[:200].strip())
    if re.fullmatch(r"0+ ?[a-z]*|(at )?(the |its )?start", words, re.IGNORECASE):
        return timedelta()
    if "," in words:  # In /edit, "1d, 15m" is two notices, so it must not be added up here.
        cause = _("A feed takes one length of time. To announce each event twice, add it again.")
        raise Invalid(cause, field="ahead")
    try:
        return read_duration(words)
    except Invalid:  # Its own refusal would repeat the words, which may be part of an address.
        raise Invalid(_("I can't read that as a length of time."), field="ahead") from None
