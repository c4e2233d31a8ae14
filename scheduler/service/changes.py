"""The first checks on a draft or an edit, and what an edit does to a schedule."""

from collections.abc import Sequence
from dataclasses import fields, replace
from datetime import datetime

from scheduler.characters import NAME_LENGTH
from scheduler.content import Campaign, Content, Options
from scheduler.errors import Invalid
from scheduler.i18n import _, quoted
from scheduler.limits import Limits
from scheduler.recurrence import check_rule
from scheduler.schedule import Schedule, Status
from scheduler.service.bounds import (
    COUNTER,
    SKIPS,
    SOURCE_BYTES,
    check_id,
    check_instants,
    check_rule_is_readable,
    check_zone,
)
from scheduler.service.drafts import Change, Draft, require_no_content
from scheduler.service.quota_refusals import check_limit
from scheduler.skips import merge_skips
from scheduler.text import Text


def check_draft(draft: Draft) -> None:
    """Everything in a draft but its message."""
    check_id(draft.address.room, "room")
    check_id(draft.address.thread, "room")
    check_id(draft.template or "", "template")
    check_id(draft.author.id if draft.author else "", "author")
    check_zone(draft.zone)
    check_rule_is_readable(draft.rule)
    if len((draft.source or "").encode(errors="replace")) > SOURCE_BYTES:
        raise Invalid(f"A source is at most {SOURCE_BYTES:,} bytes.", field="source")
    if not (1 <= draft.next_number <= COUNTER and 0 <= draft.send_count <= COUNTER):
        raise Invalid(_("The number of posts so far is out of range."), field="next_number")
    check_limit("skips", len(draft.skips), SKIPS, "skips")
    check_instants(draft.skips, "skips")
    check_instants(filter(None, [draft.resume_at]), "resume_at")


def check_change(change: Change) -> None:
    """Everything but the message, which is checked once the change has been applied to it."""
    for part in change.address or ():
        check_id(part, "room")
    check_id(change.author.id if change.author else "", "author")
    check_id(change.template or "", "template")
    if change.zone:
        check_zone(change.zone)
    if change.rule:
        check_rule_is_readable(change.rule)
    own = Content(change.text or Text(), change.add_attachments, change.embeds or ())
    require_no_content(change.template, own)


def apply_change(
    change: Change,
    schedule: Schedule,
    now: datetime,
    limits: Limits,
    kept_skips: Sequence[datetime] | None = None,
) -> Schedule:
    """A changed copy. Pass the skips of an earlier copy to save working them out again."""
    after, message = replace(schedule), schedule.message.in_own_language()
    if change.rule or change.zone:
        _retime(after, change, now, limits, kept_skips)
    if change.address:
        after.room, after.thread = change.address
    if change.rule or after.zone != schedule.zone or after.room != schedule.room:
        after.queued = False
    if change.also_in is not None:
        after.also_in = change.also_in
    if change.author:
        after.author, after.author_name = change.author.id, change.author.name[:NAME_LENGTH]
        after.author_status = "named"
    if unknown := change.options.keys() - {option.name for option in fields(Options)}:
        raise Invalid(_("There is no option {name}.", name=quoted(min(unknown))), field="options")

    content = _content(change, message.content)
    if "message" in after.damaged and not content.blank:
        after.damaged, message = after.damaged - {"message"}, replace(message, title="")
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
    if schedule.counts_attempts and not after.counts_attempts and after.next_at:
        after.next_number = after.number_of(after.next_at)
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
        "rooms": (before.also_in, after.also_in),
        "author": (before.author, after.author),
    }
    return [name for name, (was, now) in pairs.items() if was != now]


def _retime(
    schedule: Schedule,
    change: Change,
    now: datetime,
    limits: Limits,
    kept_skips: Sequence[datetime] | None,
) -> None:
    zone = change.zone or schedule.zone
    rule = change.rule or schedule.rule.rezoned(schedule.zone, zone)
    if change.rule:
        schedule.damaged -= {"time"}
    if (rule, zone) == (schedule.rule, schedule.zone):
        return
    check_rule(rule, now=now, zone=zone, limits=limits)
    schedule.rule, schedule.zone, schedule.total = rule, zone, rule.total(zone)
    if kept_skips is None:  # A skip stays as long as the new rule has that very occurrence.
        still_posted = (
            instant
            for instant in schedule.skips
            if rule.next_after(instant - instant.resolution, zone) == instant
        )
        kept_skips = merge_skips((), still_posted)
    schedule.skips = kept_skips
    if schedule.status is not Status.PAUSED:
        schedule.status = Status.SCHEDULED
        schedule.aim_after(now)


def _content(change: Change, content: Content) -> Content:
    content = change.content or content
    removed = set(change.remove_attachments)
    for index in removed:
        if not 0 <= index < len(content.attachments):
            raise Invalid(
                _("There is no attachment {number}.", number=index + 1), field="attachments"
            )
    kept = (each for i, each in enumerate(content.attachments) if i not in removed)
    return replace(
        content,
        text=content.text if change.text is None else change.text,
        embeds=content.embeds if change.embeds is None else change.embeds,
        poll=change.poll or content.poll,
        extras=change.extras or content.extras,
        attachments=(*kept, *change.add_attachments),
    )


def _campaign(change: Change, schedule: Schedule) -> Campaign | None:
    campaign = change.campaign or schedule.message.campaign
    one_text = change.text is not None or change.content is not None
    if campaign and one_text and not change.campaign:
        campaign = replace(campaign, texts=())
    old = schedule.message.campaign
    if campaign and old and campaign.texts != old.texts:  # New texts are shuffled afresh.
        campaign = replace(campaign, seed=0)
    if change.occurrence:
        number, text = change.occurrence
        if not schedule.next_number <= number <= (schedule.total or number):
            raise Invalid(
                _("#{id} has no post {number} still to come.", id=schedule.id, number=number),
                field="occurrence",
            )
        campaign = campaign or Campaign(free_form=True)
        campaign = replace(campaign, edited=campaign.edited | {number: text})
    return campaign
