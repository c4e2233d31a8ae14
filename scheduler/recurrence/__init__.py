"""Rules: when a schedule posts.

Instants are aware UTC datetimes, and `zone` is a stored zone name. A rule keeps wall times without
a zone, and is given one with every question.
"""

from scheduler.recurrence.building import Frequency, build_rule, check_rule
from scheduler.recurrence.combined import Combined
from scheduler.recurrence.rule import Interval, Once, Rule
from scheduler.recurrence.series import Series
from scheduler.recurrence.stored import rule_from_json

__all__ = [
    "Combined",
    "Frequency",
    "Interval",
    "Once",
    "Rule",
    "Series",
    "build_rule",
    "check_rule",
    "rule_from_json",
]
