"""From a request's body to what the service takes."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple, get_args

from bot.content.markup import as_typed
from bot.http import inputs
from scheduler.content import ApprovedTemplate, Attachment, Button, Campaign, Content, Options
from scheduler.errors import Invalid, Refusal
from scheduler.recurrence import Once, Rule, build_rule
from scheduler.recurrence.rule import YEARS
from scheduler.rooms import Address
from scheduler.schedule import Schedule
from scheduler.service import Change, Draft, Place
from scheduler.service.drafts import Composition, require_no_content
from scheduler.text import Text
from scheduler.when import Context, read_phrase
from scheduler.zones import find_zone

Files = tuple[Attachment, ...]
Notes = tuple[str, ...]


class _Timing(NamedTuple):
    rule: Rule | None
    zone: str
    notes: Notes = ()
    ahead: tuple[timedelta, ...] = ()


def content(body: inputs.WithFiles, files: Files, platform: str) -> Content:
    return Content(Text.written_in(platform, body.text or ""), files, _embeds(body.embeds or ()))


def composition(body: inputs.PostFields, files: Files, platform: str) -> Composition:
    own = content(body, files, platform)
    require_no_content(body.template, own)
    options = Options(**_options(body))
    return Composition(content=own, template=body.template, title=body.title or "", options=options)


def draft(
    body: inputs.NewSchedule, files: Files, place: Place, now: datetime
) -> tuple[Draft, Notes]:
    platform = place.room.platform
    post = composition(body, files, platform)
    campaign = _campaign(body.campaign, None, platform)
    rule, zone, notes, ahead = _timing(body, place.context(now, body.zone and find_zone(body.zone)))
    if rule is None:
        raise Invalid("Give “when” or “recurrence”.", field="when", example="tomorrow 9am")
    options = Options(**_options(body, ahead))
    post = replace(post, options=options, campaign=campaign, also_in=tuple(body.also_in or ()))
    address = Address.parse(body.room)
    return Draft(address=address, rule=rule, zone=zone, **post.composition()), notes


def change(
    body: inputs.ScheduleChange, files: Files, current: Schedule, place: Place, now: datetime
) -> tuple[Change, Notes]:
    """`place` is the room that the schedule will be in."""
    platform, message = place.room.platform, current.message
    context = place.context(now, find_zone(body.zone) if body.zone else current.zone)
    rule, zone, notes, ahead = _timing(body, context)
    # A client that sends back what it read must not strip the styles that were set in chat.
    reworded = body.text != as_typed(message.content.text, platform)
    own = body.occurrence
    for index in body.remove_attachments or ():  # the service's refusal counts from 1, as chat does
        if index >= len(message.content.attachments):
            raise Invalid(f"No attachment has the index {index}.", field="remove_attachments")
    result = Change(
        rule=rule,
        zone=zone if rule or body.zone else None,
        text=Text.written_in(platform, body.text) if body.text is not None and reworded else None,
        embeds=None if body.embeds is None else _embeds(body.embeds),
        add_attachments=files,
        remove_attachments=tuple(body.remove_attachments or ()),
        template=body.template,
        title=body.title,
        also_in=None if body.also_in is None else tuple(body.also_in),
        options=_options(body, ahead),
        campaign=_campaign(body.campaign, message.campaign, platform),
        occurrence=(own.number, Text.written_in(platform, own.text)) if own else None,
        address=Address.parse(body.room) if body.room else None,
    )
    if result == Change() and body.text is None:
        raise Invalid("The body names nothing to change.", field="body")
    return result, notes


def instant(phrase: str, context: Context) -> datetime:
    rule = _read(phrase, context).rule
    if not isinstance(rule, Once):
        raise Invalid("That repeats. Give a single time.", field="when", example="January 7")
    return rule.at


@contextlib.contextmanager
def renaming(**names: str) -> Iterator[None]:
    """Have a refusal name its field as this request does."""
    try:
        yield
    except Refusal as refusal:
        refusal.field = names.get(refusal.field or "", refusal.field)
        raise


def _timing(body: inputs.ScheduleFields, context: Context) -> _Timing:
    if body.when and body.recurrence:
        raise Invalid("Give “when” or “recurrence”, not both.", field="recurrence")
    if body.when:
        return _read(body.when, context)
    return _Timing(_series(body.recurrence, context) if body.recurrence else None, context.zone)


def _read(phrase: str, context: Context) -> _Timing:
    """An instant's offset only fixes the instant: it is not taken for the schedule's zone."""
    with contextlib.suppress(ValueError):
        exact = datetime.fromisoformat(phrase)
        if exact.tzinfo and exact.year in YEARS:
            return _Timing(Once(exact.astimezone(UTC)), context.zone)
    reading = read_phrase(phrase, context)
    return _Timing(reading.rule, reading.zone, reading.notes, reading.ahead)


def _series(given: inputs.Recurrence, context: Context) -> Rule:
    try:
        return build_rule(
            now=context.now,
            zone=context.zone,
            frequency=given.frequency,
            interval=given.interval,
            at=given.time,
            weekdays=[get_args(inputs.Weekday).index(weekday) for weekday in given.weekdays],
            day_of_month=given.day_of_month,
            start=given.start,
            until=given.until,
            count=given.count,
            limits=context.limits,
        )
    except Invalid as error:  # its example would be a phrase, which does not go here
        inside = f".{error.field}" if error.field in inputs.Recurrence.model_fields else ""
        raise Invalid(error.message, field=f"recurrence{inside}") from None


def _embeds(embeds: Sequence[inputs.Embed]) -> tuple[dict[str, Any], ...]:
    shown = tuple(embed.model_dump(exclude_none=True) for embed in embeds)
    for index, each in enumerate(shown):
        if not any(value for name, value in each.items() if name not in ("type", "color", "url")):
            raise Invalid("That embed has nothing to show.", field=f"embeds.{index}")
    return shown


def _campaign(
    given: inputs.NewCampaign | None, current: Campaign | None, platform: str
) -> Campaign | None:
    if given is None:
        return None
    values = given.named_fields()
    if "texts" in values:
        values["texts"] = tuple(Text.written_in(platform, text) for text in given.texts)
    return replace(current or Campaign(), **values)


def _options(body: inputs.PostFields, ahead: tuple[timedelta, ...] = ()) -> dict[str, Any]:
    """`ahead` holds the notices that the time phrase asked for."""
    values = body.options.named_fields() if body.options else {}
    if "ahead" in values or ahead:
        values["ahead"] = (*values.get("ahead", ()), *ahead)
    if values.get("until_done"):
        values["reminder"] = True
    if "buttons" in values:
        values["buttons"] = tuple(Button(each.label, url=each.url) for each in values["buttons"])
    if "whatsapp_template" in body.model_fields_set:
        given = body.whatsapp_template
        values["approved_template"] = given and ApprovedTemplate(
            given.name, given.language, tuple(given.header), tuple(given.body), tuple(given.buttons)
        )
    return values
