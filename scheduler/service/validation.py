"""The checks that a schedule passes before it is stored, so that it cannot fail them when due."""

import asyncio
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from itertools import chain, pairwise
from urllib.parse import urlsplit

from scheduler.changes.agenda import period_of
from scheduler.changes.batch import in_slices
from scheduler.changes.limits import COUNTER, check_limit, check_message, check_readable
from scheduler.codec import is_storable
from scheduler.content import Button, Campaign, Extras, Options
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, joined, ngettext, quoted
from scheduler.limits import Limits
from scheduler.platform import Proposal, Review
from scheduler.posts.ahead import LONGEST_LEAD, MOST_LEADS, MOST_POSTS_AHEAD, SHORTEST_LEAD
from scheduler.posts.render import agendas_in, render
from scheduler.posts.variables import used_in
from scheduler.recurrence.rule import MAX_TOTAL
from scheduler.roles import Caller
from scheduler.rooms import Room
from scheduler.schedule import Message, Schedule
from scheduler.service.access import Part, Place, require_takes_posts
from scheduler.service.quota import Blobs, Files, Quota
from scheduler.service.rooms import OtherRooms
from scheduler.zones import wall_time

LINK_BUTTONS = 25
LABEL_LENGTH, URL_LENGTH = 80, 512
_MOST_READ = 100  # No platform puts more buttons under a message.

_SLOWEST_REMINDER = timedelta(days=31)
_SHORTEST, _LONGEST = timedelta(seconds=1), timedelta(days=3650)
# A platform reviews this many posts or characters at a time, and posts go out in between.
_REVIEWED = 200, 40_000


def is_link_button(button: Button) -> bool:
    label, url = button.label.strip(), button.url
    if button.command or not 0 < len(label) <= LABEL_LENGTH or len(url) > URL_LENGTH:
        return False
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    is_clean = url.isprintable() and " " not in url and is_storable(label)
    return is_clean and parts.scheme in ("http", "https") and bool(parts.hostname)


def apply_extras(message: Message) -> tuple[Message, list[str]]:
    """The message with its content's extras among its options, and what was lost."""
    extras, options = message.content.extras, message.options
    if extras == Extras():
        return message, []
    losses, buttons = list(extras.losses[:_MOST_READ]), list(options.buttons)
    for button in extras.buttons[:_MOST_READ]:
        if not is_link_button(button):
            losses.append(describe_lost_button(button.label))
        elif button not in options.buttons:
            buttons.append(button)
    most = max(LINK_BUTTONS, len(options.buttons))  # Too many of its own are refused later.
    if len(buttons) > most:
        losses.append(
            ngettext(
                "I kept only the first {count} link button.",
                "I kept only the first {count} link buttons.",
                most,
            )
        )
    options = replace(
        options,
        buttons=tuple(buttons[:most]),
        link_preview=options.link_preview and extras.link_preview,
        silent=options.silent or extras.silent,
    )
    content = replace(message.content, extras=Extras())
    return replace(message, content=content, options=options), losses


def describe_lost_button(label: str) -> str:
    return _(
        "I left out the button {label}: I can copy only links to websites.", label=quoted(label)
    )


def losses_in_template(extras: Extras) -> list[str]:
    """A template holds content but no options."""
    if replace(extras, losses=()) == Extras():
        return list(extras.losses)
    note = _("A template keeps no buttons or options. Set them on each schedule with /edit.")
    return [*extras.losses, note]


def _checked_leads(schedule: Schedule) -> tuple[timedelta, ...]:
    """In whole seconds, each once, the longest first."""
    seconds = {lead // SHORTEST_LEAD for lead in schedule.message.options.ahead}
    leads = tuple(timedelta(seconds=each) for each in sorted(seconds, reverse=True))
    check_limit("leads", len(leads), MOST_LEADS, "ahead")
    for lead in leads:
        _check_length(lead, "ahead", SHORTEST_LEAD, LONGEST_LEAD)
    coming = schedule.as_resumed(schedule.created_at).upcoming(MOST_POSTS_AHEAD + 1 if leads else 0)
    if len(coming) > MOST_POSTS_AHEAD and coming[-1] - coming[0] < leads[0]:
        message = ngettext(
            "A notice is at most {count} post ahead, and this one repeats too often for that.",
            "A notice is at most {count} posts ahead, and this one repeats too often for that.",
            MOST_POSTS_AHEAD,
        )
        raise Invalid(message, field="ahead")
    return leads


@dataclass(frozen=True, slots=True)
class Validation:
    message: Message  # with its files' digests, and the pings that its writer may use
    blobs: Blobs
    notes: tuple[str, ...]
    also_in: tuple[str, ...] = ()  # its other rooms, each once and under its stored id


@dataclass(eq=False)
class Validator(Part):
    files: Files
    quota: Quota
    other_rooms: OtherRooms

    async def validate(
        self,
        caller: Caller,
        place: Place,
        schedule: Schedule,
        *,
        forecast: bool = True,
        others: Sequence[Place] = (),
    ) -> Validation:
        """Check everything that needs no write, asking each platform that it would reach.

        Without `forecast`, the notes say nothing about its time.
        """
        home = place.room
        require_takes_posts(home)
        message, notes = apply_extras(schedule.message)
        schedule = replace(schedule, message=message)
        check_message(schedule.message)
        _check_texts(schedule)
        _check_options(schedule.message.options, place.limits)
        _check_campaign(schedule)
        options = replace(message.options, ahead=_checked_leads(schedule))
        chosen = await self.other_rooms.enter_all(caller, schedule, {p.room.id: p for p in others})
        schedule.also_in = tuple(map(str, chosen))
        content, blobs = await self.files.fetch(message.content)
        campaign = _with_seed(message.campaign, schedule.next_number)
        schedule.message = replace(message, content=content, options=options, campaign=campaign)
        check_readable(schedule.message, "message")

        own = [home, *(each.room for each in chosen.values())]
        async with self._core.store.read() as tx:  # A list is reviewed for all its members at once.
            links = await tx.rooms.links([room.id for room in own if room.kind != "list"])
            found = await tx.rooms.get({*chain(*links.values())}) if links else {}
        linked = [room for room in found.values() if room not in own]
        if forecast:
            notes += _notes_on_time(place, schedule, caller.at)
        pings = {home.id: schedule.message.pings}
        for room in (*own, *linked):
            if room.platform in self._core.platforms:
                review = await self._review(caller, home, room, schedule, forecast=forecast)
                notes += review.notes
                pings[room.id] = review.pings
        if linked or (chosen and forecast):
            names = joined(", ", [room.name for room in (*own[1:], *linked)])
            notes.append(_("It also posts to {rooms}.", rooms=names))
        await self.quota.refresh(caller)
        at_home, rooms_by = pings.pop(home.id), caller.id if chosen else ""
        message = replace(schedule.message, pings=at_home, linked_pings=pings, rooms_by=rooms_by)
        return Validation(message, blobs, tuple(dict.fromkeys(notes)), schedule.also_in)

    async def _review(
        self, caller: Caller, home: Room, room: Room, schedule: Schedule, *, forecast: bool
    ) -> Review:
        proposal = Proposal(
            caller=caller,
            room=room,
            thread=schedule.thread_in(room.id),
            posts=(),
            options=schedule.message.options,
            due_at=schedule.next_at if forecast else None,
            zone=schedule.zone,
            gap=max((b - a for a, b in pairwise(schedule.upcoming(12))), default=None),
            linked=room is not home and not schedule.posts_also_in(room.id),
        )
        platform, reviews = self._core.platforms[room.platform], list[Review]()
        at = schedule.next_at or caller.at
        samples = (render(schedule, at, number, home, room) for number in _one_per_text(schedule))
        for posts in in_slices(samples, *_REVIEWED, lambda post: len(post.content.text)):
            if reviews:
                await asyncio.sleep(0.001)
            reviews.append(await platform.review(replace(proposal, posts=posts)))
        return Review(
            tuple(note for review in reviews for note in review.notes),
            tuple(dict.fromkeys(ping for review in reviews for ping in review.pings)),
        )


def _one_per_text(schedule: Schedule) -> list[int]:
    """The number of one post for each different text."""
    numbers = {schedule.next_number}
    if campaign := schedule.message.campaign:
        first = campaign.shuffled_from
        numbers |= {*range(first, first + len(campaign.texts)), *campaign.edited}
    return sorted(numbers)


def _check_texts(schedule: Schedule) -> None:
    message = schedule.message
    campaign = message.campaign
    own_texts = [*campaign.texts, *campaign.edited.values()] if campaign else []
    if message.content.blank and not (campaign and campaign.texts):
        raise Invalid(_("There is nothing to post: the text is empty."), field="text")
    if any(not text.plain.strip() for text in own_texts):
        raise Invalid(_("One of the texts is empty."), field="text")
    names = (name for text in (message.content.text, *own_texts) for name in used_in(text))
    for name in dict.fromkeys([*names, *agendas_in(message, schedule.next_number)]):
        _check_variable(name, schedule)


def _check_variable(name: str, schedule: Schedule) -> None:
    variable = f"{{{name}}}"
    lacks_end = name == "days_left" and schedule.rule.last(schedule.zone) is None
    if lacks_end or (name == "total" and schedule.total is None):
        raise Invalid(
            # Translators: the two quoted examples must be time phrases that the bot reads.
            _(
                "{variable} needs a series that ends, as with “10 times” or “until March 1”.",
                variable=variable,
            ),
            field="text",
            code="needs_end",
        )
    if name.startswith("agenda"):
        period_of(name)
    if name.startswith("days_until:"):
        try:
            date.fromisoformat(name.partition(":")[2])
        except ValueError:
            cause = _("{variable} names a date that does not exist.", variable=variable)
            raise Invalid(cause, field="text") from None


def _check_options(options: Options, limits: Limits) -> None:
    _check_length(options.delete_after, "delete_after")
    _check_length(options.late_limit, "late_limit")
    _check_length(options.until_done, "until_done", limits.fastest_repeat, _SLOWEST_REMINDER)
    if options.until_done is not None and not options.reminder:
        raise Invalid(_("Only a reminder can repeat until it is done."), field="until_done")
    check_limit("buttons", len(options.buttons), LINK_BUTTONS, "buttons")
    if not all(map(is_link_button, options.buttons)):
        cause = _("A button needs a label of up to 80 characters and an http or https address.")
        raise Invalid(cause, field="buttons")


def _check_length(
    length: object, field: str, shortest: timedelta = _SHORTEST, longest: timedelta = _LONGEST
) -> None:
    if isinstance(length, timedelta) and not shortest <= length <= longest:
        least, most = formats.length(shortest), formats.length(longest)
        cause = _("That must be between {least} and {most}.", least=least, most=most)
        raise Invalid(cause, field=field)


def _with_seed(campaign: Campaign | None, next_number: int) -> Campaign | None:
    """A shuffle that is not under way yet gets an order, which begins at the next post."""
    if campaign is None or not campaign.shuffle:
        return campaign and replace(campaign, seed=0, shuffled_from=1)
    if 0 < campaign.seed <= COUNTER and 0 < campaign.shuffled_from <= next_number:
        return campaign
    return replace(campaign, seed=1 + secrets.randbelow(COUNTER), shuffled_from=next_number)


def _check_campaign(schedule: Schedule) -> None:
    campaign, total = schedule.message.campaign, schedule.total
    if campaign is None or len(campaign.texts) in (0, 1, total):
        return
    if campaign.rotate or campaign.shuffle:
        return
    if total is None:
        message = ngettext(
            "A text for each post needs a series that ends within {count} post. "
            "Give it an end, or let the texts rotate.",
            "A text for each post needs a series that ends within {count} posts. "
            "Give it an end, or let the texts rotate.",
            MAX_TOTAL,
        )
    else:
        message = ngettext(
            "That is {count} post, so it needs {count} text, not {given}. Or let the texts rotate.",
            "That is {count} posts, so it needs {count} texts, not {given}. "
            "Or let the texts rotate.",
            total,
            given=len(campaign.texts),
        )
    raise Invalid(message, field="campaign", code="campaign_texts")


def _notes_on_time(place: Place, schedule: Schedule, now: datetime) -> Iterator[str]:
    quiet = place.settings.quiet_hours
    zone = place.settings.zone if place.settings.zone_is_set else schedule.zone
    for instant in schedule.upcoming(0 if place.room.kind == "dm" else 5):
        if (moment := wall_time(instant, zone).time()) in quiet:
            yield _(
                "{time} {zone} is in the room's quiet hours ({start} to {end}).",
                time=formats.clock(moment.replace(second=0)),
                zone=zone,
                start=formats.clock(quiet.start),
                end=formats.clock(quiet.end),
            )
            break
    for lead in schedule.message.options.ahead:
        if schedule.next_at and schedule.next_at - lead <= now:
            length = formats.length(lead)
            yield _("The next post is too soon for its notice {length} ahead.", length=length)
