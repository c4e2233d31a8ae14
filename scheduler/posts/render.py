"""Turning a schedule into the post for one occurrence, with the text whose turn it is.

The order follows from a seed and the round's number. It is therefore the same in a preview, after a
restart, in every linked room and in an export.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from functools import lru_cache

from scheduler.content import Button, Campaign, Post
from scheduler.i18n import ENGLISH, Reader, Words, _, pgettext
from scheduler.posts.variables import Values, used_in, written_date
from scheduler.recurrence import Combined, Series
from scheduler.rooms import Room
from scheduler.schedule import Message, Schedule
from scheduler.text import Text
from scheduler.zones import wall_time

# Translators: stands for {name} when the name is unknown, as in "Hi there".
_NAMELESS = pgettext("in place of a name", "there")


def shuffled_index(seed: int, count: int, number: int) -> int:
    """Which of `count` texts the post with this number has. Posts are numbered from 1."""
    round_number, place = divmod(number - 1, count)
    if count <= 2:  # Two texts can only alternate, if neither may come twice in a row.
        return _order(seed, count, 0)[place]
    order = _order(seed, count, round_number)
    if round_number and place < 2 and order[0] == _order(seed, count, round_number - 1)[-1]:
        return order[1 - place]  # A round does not begin with the text that ended the last one.
    return order[place]


@lru_cache(maxsize=32)
def _order(seed: int, count: int, round_number: int) -> list[int]:
    """Sorted by a hash, because `random.shuffle` may differ between versions of Python."""

    def rank(index: int) -> bytes:
        return hashlib.blake2s(f"{seed} {round_number} {index}".encode()).digest()

    return sorted(range(count), key=rank)


def render(
    schedule: Schedule,
    due_at: datetime,
    number: int,
    home: Room,
    target: Room,
    agendas: Mapping[str, str] | None = None,
) -> Post:
    """`home` is the schedule's room; `target` differs from it for a list or a linked room.

    An agenda that is not among `agendas` stays as it is written.
    """
    message, options = schedule.message, schedule.message.options
    content, title, approved = message.content, message.title, options.approved_template
    if message.campaign or content.embeds or approved or "{" in content.text.plain + title:
        values = Values(
            local=wall_time(due_at, schedule.zone),
            number=number,
            total=schedule.total,
            last_day=last_day(schedule),
            room=(home if target.kind == "dm" else target).name,
            name=target.title or reader_of(message).plain(_NAMELESS),
            language=message.language,
            agendas=agendas or {},
        )
        title = values.fill_data(title)
        text = values.fill(text_of(message, number))
        if message.campaign and (header := _header(schedule, title, message.campaign, values)):
            text = header + "\n\n" + text
        content = replace(content, text=text, embeds=values.fill_embeds(content.embeds))
        if approved:
            header_values, body, buttons = values.fill_data(
                (approved.header, approved.body, approved.buttons)
            )
            approved = replace(approved, header=header_values, body=body, buttons=buttons)
    return Post(
        content,
        title=title,
        silent=options.silent,
        link_preview=options.link_preview,
        buttons=_buttons(schedule, target),
        pings=message.pings if target.id == home.id else message.linked_pings.get(target.id, ()),
        approved_template=approved,
        language=message.language,
    )


def agendas_in(message: Message, number: int) -> set[str]:
    """The variables, such as "agenda:1d", that ask for an agenda in the post with this number."""
    rest = Text(repr((message.title, message.content.embeds, message.options.approved_template)))
    texts = (text for text in (text_of(message, number), rest) if "{agenda" in text.plain)
    return {name for text in texts for name in used_in(text) if name.startswith("agenda")}


def _buttons(schedule: Schedule, target: Room) -> tuple[Button, ...]:
    options = schedule.message.options
    if not (options.reminder and target.id == schedule.room):
        return options.buttons
    plain = reader_of(schedule.message).plain
    snooze = Button(plain(pgettext("a reminder's button", "Snooze")), f"/snooze {schedule.id}")
    done = Button(plain(pgettext("a reminder's button", "Done")), f"/done {schedule.id}")
    return (*options.buttons, snooze, replace(done, style="primary", beside=True))


def reader_of(message: Message) -> Reader:
    """For the words that the bot adds to a post."""
    return Reader.of(message.language) if message.translated else ENGLISH


def text_of(message: Message, number: int) -> Text:
    """An occurrence's text, before its variables are filled."""
    campaign = message.campaign
    if campaign and number in campaign.edited:
        return campaign.edited[number]
    if campaign and campaign.texts and campaign.shuffle:
        turn = number - campaign.shuffled_from + 1
        return campaign.texts[shuffled_index(campaign.seed, len(campaign.texts), turn)]
    if campaign and campaign.texts:
        return campaign.texts[(number - 1) % len(campaign.texts)]
    return message.content.text


def last_day(schedule: Schedule) -> date | None:
    """The day a schedule ends: the one its author named, even if no post falls on it."""
    rule = schedule.rule
    if isinstance(rule, Series | Combined) and rule.until is not None:
        return rule.until.date()
    last = rule.last(schedule.zone)
    return last and wall_time(last, schedule.zone).date()


def _header(schedule: Schedule, title: str, campaign: Campaign, values: Values) -> Text:
    if campaign.free_form or not (title or campaign.target):
        return Text()
    parts: list[Words] = [Text(title).styled("bold")] if title else []
    if first := schedule.rule.first(schedule.zone):
        start = wall_time(first, schedule.zone).date()
        # Translators: this and the next three are the lines of a campaign's header.
        parts.append(_("Start: {date}", date=written_date(start, values.language)))
    if values.last_day:
        parts.append(_("End: {date}", date=written_date(values.last_day, values.language)))
    if campaign.target:
        parts.append(_("Target: {amount}", amount=campaign.target))
    if values.last_day:
        parts.append(_("Days remaining: {days}", days=values.days_until(values.last_day)))
    return Text.join("\n", map(reader_of(schedule.message).text, parts))
