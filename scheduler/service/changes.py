"""What an edit does to a schedule."""

from dataclasses import fields, replace
from datetime import datetime

from scheduler.content import Campaign, Content, Options
from scheduler.errors import Invalid
from scheduler.limits import Limits
from scheduler.recurrence import check_rule
from scheduler.schedule import Schedule, Status
from scheduler.service.drafts import Change


def apply(change: Change, schedule: Schedule, now: datetime, limits: Limits) -> Schedule:
    """A changed copy."""
    after, message = replace(schedule), schedule.message
    if change.rule or change.zone:
        _retime(after, change, now, limits)
    if change.address:
        after.room, after.thread = change.address
    if change.author:
        after.author, after.author_name = change.author.id, change.author.name
    if unknown := change.options.keys() - {option.name for option in fields(Options)}:
        raise Invalid(f"There is no option “{min(unknown)}”.", field="options")

    content = _content(change, message.content)
    if change.template:
        after.template = change.template.casefold()
    elif content != message.content or after.room != schedule.room:
        after.template = None
    after.message = replace(
        message,
        content=content,
        title=message.title if change.title is None else change.title,
        options=replace(message.options, **change.options),
        campaign=_campaign(change, after),
    )
    return after


def changed_fields(before: Schedule, after: Schedule) -> list[str]:
    old, new = before.message, after.message
    pairs = {
        "time": (before.rule, after.rule),
        "zone": (before.zone, after.zone),
        "text": (old.content.text, new.content.text),
        "attachments": (old.content.attachments, new.content.attachments),
        "embeds": (old.content.embeds, new.content.embeds),
        "poll": (old.content.poll, new.content.poll),
        "template": (before.template, after.template),
        "title": (old.title, new.title),
        "options": (old.options, new.options),
        "campaign": (old.campaign, new.campaign),
        "room": ((before.room, before.thread), (after.room, after.thread)),
        "author": (before.author, after.author),
    }
    return [name for name, (was, now) in pairs.items() if was != now]


def _retime(schedule: Schedule, change: Change, now: datetime, limits: Limits) -> None:
    zone = change.zone or schedule.zone
    rule = change.rule or schedule.rule.rezoned(schedule.zone, zone)
    if (rule, zone) == (schedule.rule, schedule.zone):
        return
    check_rule(rule, now=now, zone=zone, limits=limits)
    schedule.rule, schedule.zone, schedule.total = rule, zone, rule.total(zone)
    # A skip stands as long as the new rule has that very occurrence.
    schedule.skips = tuple(
        instant
        for instant in schedule.skips
        if rule.next_after(instant - instant.resolution, zone) == instant
    )
    if schedule.status is not Status.PAUSED:
        schedule.status = Status.SCHEDULED
        schedule.aim_after(now)


def _content(change: Change, content: Content) -> Content:
    content = change.content or content
    for index in change.remove_attachments:
        if not 0 <= index < len(content.attachments):
            raise Invalid(f"There is no attachment {index + 1}.", field="attachments")
    kept = (
        each for i, each in enumerate(content.attachments) if i not in change.remove_attachments
    )
    return replace(
        content,
        text=content.text if change.text is None else change.text,
        embeds=content.embeds if change.embeds is None else change.embeds,
        attachments=(*kept, *change.add_attachments),
    )


def _campaign(change: Change, schedule: Schedule) -> Campaign | None:
    campaign = change.campaign or schedule.message.campaign
    one_text = change.text is not None or change.content is not None
    if campaign and one_text and not change.campaign:
        campaign = replace(campaign, texts=())
    if change.occurrence:
        number, text = change.occurrence
        if not schedule.next_number <= number <= (schedule.total or number):
            raise Invalid(f"#{schedule.id} has no post {number} still to come.", field="occurrence")
        campaign = campaign or Campaign(free_form=True)
        campaign = replace(campaign, edited=campaign.edited | {number: text})
    return campaign
