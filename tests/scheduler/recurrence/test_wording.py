"""What a rule says about itself besides its plain description."""

from datetime import time

import pytest

from scheduler.when import read_phrase
from tests.scheduler.when.examples import context_at

CONTEXT = context_at()


@pytest.mark.parametrize(
    ("phrase", "described"),
    [
        ("tomorrow 9am", "Sun 20 Dec 2026 09:00 Europe/Berlin"),
        ("daily 9am until March 1", "every day at 09:00 Europe/Berlin, until 1 Mar 2027"),
        ("daily 9am except Sundays", "every day at 09:00 Europe/Berlin, except every Sunday"),
        ("every 2 hours, 3 times", "every 2 hours, 3 times (Europe/Berlin)"),
        ("cron 5,20 * * * *", "every day at minutes 5 and 20 of every hour (Europe/Berlin)"),
    ],
)
def test_the_zone_is_named_beside_the_clock_times(phrase, described):
    assert read_phrase(phrase, CONTEXT).rule.describe_with_zone(CONTEXT.zone) == described


@pytest.mark.parametrize(
    ("phrase", "fixed"),
    [("Mondays 18:30", time(18, 30)), ("daily 9am and 5pm", None), ("every 24 hours", None)],
)
def test_a_rule_tells_its_one_clock_time(phrase, fixed):
    assert read_phrase(phrase, CONTEXT).rule.fixed_time(CONTEXT.zone) == fixed
