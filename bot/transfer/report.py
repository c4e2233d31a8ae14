"""A plan in words, for the preview in chat and the command line's output."""

from collections.abc import Sequence

from bot.presentation import excerpts
from bot.presentation import wording as words
from bot.presentation.wording import quantity
from bot.transfer.planner import Plan
from bot.transfer.rows import Row
from scheduler.recurrence import wording
from scheduler.schedule import Schedule
from scheduler.zones import wall_time


def timing(row: Row) -> str:
    """How the row's time was read."""
    if row.existing or row.draft is None:
        return f"already there as #{row.existing.id}" if row.existing else row.fault
    rule, zone = row.draft.rule, row.draft.zone
    read = words.timing(rule, zone)
    if row.draft.paused:
        return f"{read}, paused"
    if rule.recurring and row.first_post:
        return f"{read}, from {wording.weekday_and_day(wall_time(row.first_post, zone))}"
    return read


def extras(row: Row) -> list[str]:
    """What the row posts besides its text."""
    campaign = row.entry.record.campaign
    texts = (
        [f"Campaign: {quantity(len(campaign.texts), 'text')}"]
        if campaign and campaign.texts
        else []
    )
    return excerpts.extras(row.content) + texts


def holding(schedules: int, templates: int) -> str:
    """Such as "3 schedules and 1 template"."""
    return quantity(schedules, "schedule") + (
        f" and {quantity(templates, 'template')}" * bool(templates)
    )


def additions(plan: Plan) -> str:
    return holding(len(plan.new), len(plan.new_templates))


def already_there(plan: Plan) -> str:
    """A sentence to append; empty if every row is new."""
    known = len(plan.rows) - len(plan.new)
    return f" {known:,} {'is' if known == 1 else 'are'} already there." if known else ""


def imported(plan: Plan, added: Sequence[Schedule]) -> str:
    if not (added or plan.new_templates):
        return f"Nothing new to import.{already_there(plan)}"
    ends = dict.fromkeys(f"#{each.id}" for each in (*added[:1], *added[-1:]))
    ids = f": {' to '.join(ends)}" if ends else ""
    return f"Imported {holding(len(added), len(plan.new_templates))}{ids}.{already_there(plan)}"
