"""The checks that a schedule passes before it is stored, so that it cannot fail them when due."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from urllib.parse import urlsplit

from scheduler.content import Options
from scheduler.errors import Invalid
from scheduler.platform import Proposal
from scheduler.recurrence.rule import MAX_TOTAL
from scheduler.recurrence.wording import quantity
from scheduler.render import render
from scheduler.roles import Caller
from scheduler.rooms import Room
from scheduler.schedule import Message, Query, Schedule
from scheduler.service.core import Core
from scheduler.service.files import Blobs, Files
from scheduler.service.place import Place
from scheduler.store import Transaction
from scheduler.variables import used_in
from scheduler.zones import wall_time

TITLE_LENGTH = 100
TEXT_LENGTH = 40_000  # ten of the longest messages that any platform takes
LINK_BUTTONS = 5
_SHORTEST, _LONGEST = timedelta(seconds=1), timedelta(days=3650)


@dataclass(frozen=True, slots=True)
class Vetted:
    message: Message  # with its files' digests, and the pings that its writer may use
    blobs: Blobs
    notes: tuple[str, ...]


class Vetting:
    def __init__(self, core: Core, files: Files) -> None:
        self._core = core
        self.files = files

    async def vet(
        self, caller: Caller, place: Place, schedule: Schedule, *, forecast: bool = True
    ) -> Vetted:
        """Check everything that needs no write, asking each platform that it would reach.

        Without `forecast`, the notes say nothing about its time.
        """
        if place.room.kind == "server":
            raise Invalid(f"{place.room.name} takes no posts. Pick a room in it.", field="room")
        _check_message(schedule)
        _check_options(schedule.message.options)
        _check_campaign(schedule)
        content, blobs = await self.files.fetch(schedule.message.content)
        schedule = replace(schedule, message=replace(schedule.message, content=content))

        linked: dict[str, Room] = {}
        if place.room.kind != "list":  # a list is reviewed for all of its members at once
            async with self._core.store.read() as tx:
                links = await tx.rooms.links([place.room.id])
                linked = await tx.rooms.get(links.get(place.room.id, ()))
        notes = _quiet_notes(place, schedule) if forecast else []
        pings = {place.room.id: schedule.message.pings}
        for room in (place.room, *linked.values()):
            if platform := self._core.platforms.get(room.platform):
                proposal = _proposal(caller, place.room, room, schedule)
                review = await platform.review(
                    proposal if forecast else replace(proposal, due_at=None)
                )
                notes += review.notes
                pings[room.id] = review.pings
        if linked:
            notes.append(f"It also posts to {', '.join(room.name for room in linked.values())}.")
        message = replace(schedule.message, pings=pings.pop(place.room.id), linked_pings=pings)
        return Vetted(message, blobs, tuple(dict.fromkeys(notes)))

    async def check_space(self, tx: Transaction, room: Room, adding: int = 1) -> None:
        limits = self._core.policy.limits
        limit = limits.schedules_per_dm if room.kind == "dm" else limits.schedules_per_room
        if await tx.schedules.count([room.id], Query()) + adding > limit:
            raise Invalid(
                f"The limit is {limit:,} active schedules here. Cancel one to make space.",
                field="room",
            )


def _proposal(caller: Caller, home: Room, room: Room, schedule: Schedule) -> Proposal:
    campaign = schedule.message.campaign
    numbers = {schedule.next_number}
    if campaign:
        numbers |= {*range(1, len(campaign.texts) + 1), *campaign.edited}
    due_at = schedule.next_at or caller.at
    return Proposal(
        caller=caller,
        room=room,
        thread=schedule.thread if room is home else "",
        posts=[render(schedule, due_at, number, home, room) for number in sorted(numbers)],
        options=schedule.message.options,
        due_at=schedule.next_at,
        zone=schedule.zone,
        gap=max((b - a for a, b in pairwise(schedule.upcoming(12))), default=None),
        linked=room is not home,
    )


def _check_message(schedule: Schedule) -> None:
    message = schedule.message
    campaign = message.campaign
    own_texts = [*campaign.texts, *campaign.edited.values()] if campaign else []
    if message.content.blank and not (campaign and campaign.texts):
        raise Invalid("There is nothing to post: the text is empty.", field="text")
    if any(not text.plain.strip() for text in own_texts):
        raise Invalid("One of the texts is empty.", field="text")
    if len(message.title) > TITLE_LENGTH or "\n" in message.title:
        raise Invalid(f"A title is one line of at most {TITLE_LENGTH} characters.", field="title")
    check_characters(message.title, "title")
    for text in (message.content.text, *own_texts):
        if len(text) > TEXT_LENGTH:
            raise Invalid(f"The limit is {TEXT_LENGTH:,} characters a post.", field="text")
        check_characters(text.plain, "text")
        for name in used_in(text.plain):
            _check_variable(name, schedule)


def check_characters(text: str, field: str) -> None:
    """Neither a platform nor a database takes a NUL or half a surrogate pair."""
    if "\0" in text or text.encode(errors="replace").decode() != text:
        raise Invalid(f"The {field} holds a character that cannot be sent.", field=field)


def _check_variable(name: str, schedule: Schedule) -> None:
    endless = schedule.rule.last(schedule.zone) is None
    if (name == "days_left" and endless) or (name == "total" and schedule.total is None):
        raise Invalid(
            f"{{{name}}} needs a series that ends, as with “10 times” or “until March 1”.",
            field="text",
        )
    if name.startswith("days_until:"):
        try:
            date.fromisoformat(name.partition(":")[2])
        except ValueError:
            raise Invalid(f"{{{name}}} names a date that does not exist.", field="text") from None


def _check_options(options: Options) -> None:
    for name, span in (("delete_after", options.delete_after), ("late_limit", options.late_limit)):
        if isinstance(span, timedelta) and not _SHORTEST <= span <= _LONGEST:
            label = name.replace("_", " ").capitalize()
            raise Invalid(f"{label} must be between a second and ten years.", field=name)
    if len(options.buttons) > LINK_BUTTONS:
        raise Invalid(f"The limit is {LINK_BUTTONS} link buttons.", field="buttons")
    for button in options.buttons:
        if button.command or not 0 < len(button.label.strip()) <= 80 or not _is_link(button.url):
            raise Invalid(
                "A button needs a label of up to 80 characters and an http or https address.",
                field="buttons",
            )


def _is_link(url: str) -> bool:
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    clean = url.isprintable() and " " not in url and len(url) <= 512
    return clean and parts.scheme in ("http", "https") and bool(parts.hostname)


def _check_campaign(schedule: Schedule) -> None:
    campaign, total = schedule.message.campaign, schedule.total
    if campaign is None:
        return
    if len(campaign.target) > TITLE_LENGTH:
        raise Invalid(f"A target is at most {TITLE_LENGTH} characters.", field="campaign")
    if len(campaign.texts) < 2 or campaign.rotate:
        return
    if total is None:
        raise Invalid(
            f"A text for each post needs a series that ends within {MAX_TOTAL:,} posts. "
            "Give it an end, or let the texts rotate.",
            field="campaign",
            code="campaign_texts",
        )
    if len(campaign.texts) != total:
        raise Invalid(
            f"That is {quantity(total, 'post')}, so it needs {quantity(total, 'text')}, "
            f"not {len(campaign.texts)}. Or let the texts rotate.",
            field="campaign",
            code="campaign_texts",
        )


def _quiet_notes(place: Place, schedule: Schedule) -> list[str]:
    if place.room.kind == "dm":
        return []
    quiet = place.settings.quiet_hours
    zone = place.settings.zone if place.settings.zone_is_set else schedule.zone
    for instant in schedule.upcoming(5):
        if (moment := wall_time(instant, zone).time()) in quiet:
            return [
                f"{moment:%H:%M} {zone} is in the room's quiet hours "
                f"({quiet.start:%H:%M} to {quiet.end:%H:%M})."
            ]
    return []
