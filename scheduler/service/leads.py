"""The checks on the leads of a schedule's notices ahead."""

from dataclasses import replace
from datetime import datetime, timedelta

from scheduler.ahead import LONGEST_LEAD, MOST_LEADS, MOST_POSTS_AHEAD, SHORTEST_LEAD
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, ngettext
from scheduler.schedule import Schedule
from scheduler.service.quota_refusals import check_limit


def with_checked_leads(schedule: Schedule) -> Schedule:
    """A copy whose leads are whole seconds, each once, the longest first."""
    options = schedule.message.options
    if not options.ahead:
        return schedule
    leads = sorted(
        {timedelta(seconds=lead // SHORTEST_LEAD) for lead in options.ahead}, reverse=True
    )
    check_limit("leads", len(leads), MOST_LEADS, "ahead")
    if leads[-1] < SHORTEST_LEAD or leads[0] > LONGEST_LEAD:
        raise Invalid(_("A notice is between a second and a year ahead."), field="ahead")
    coming = schedule.as_resumed(schedule.created_at).upcoming(MOST_POSTS_AHEAD + 1)
    if len(coming) > MOST_POSTS_AHEAD and coming[-1] - coming[0] < leads[0]:
        message = ngettext(
            "A notice is at most {count} post ahead, and this one repeats too often for that.",
            "A notice is at most {count} posts ahead, and this one repeats too often for that.",
            MOST_POSTS_AHEAD,
        )
        raise Invalid(message, field="ahead")
    options = replace(options, ahead=tuple(leads))
    return replace(schedule, message=replace(schedule.message, options=options))


def notes_on_leads(schedule: Schedule, now: datetime) -> list[str]:
    return [
        _("The next post is too soon for its notice {length} ahead.", length=formats.length(lead))
        for lead in schedule.message.options.ahead
        if schedule.next_at and schedule.next_at - lead <= now
    ]
