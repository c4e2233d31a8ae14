"""Several rules in one schedule."""

from datetime import UTC, datetime, time, timedelta
from itertools import islice

import pytest
from hypothesis import given, settings

from scheduler.errors import Invalid
from scheduler.limits import Limits
from scheduler.recurrence import rule_from_json
from scheduler.recurrence.rule import DAWN
from scheduler.when import read_end, read_phrase
from tests.scheduler.recurrence.strategies import combined, zones
from tests.scheduler.when.examples import context_at

CONTEXT = context_at()
ZONE = CONTEXT.zone
TWICE_A_WEEK = read_phrase("every Mon 9am and Fri 5pm", CONTEXT).rule


@settings(max_examples=30)
@given(combined(), zones)
def test_it_posts_once_at_each_instant_of_any_of_its_rules(rule, zone):
    each = {at for member in rule.rules for at in islice(member.upcoming(DAWN, zone), 20)}
    assert list(islice(rule.upcoming(DAWN, zone), 20)) == sorted(each)[:20]
    assert rule_from_json(rule.to_json()) == rule


@pytest.mark.parametrize(
    ("end", "total", "last"),
    [
        ("5 times", 5, datetime(2027, 1, 4, 8, tzinfo=UTC)),
        ("until Jan 2", 4, datetime(2027, 1, 1, 16, tzinfo=UTC)),
        ("for 3 weeks", 6, datetime(2027, 1, 8, 16, tzinfo=UTC)),
        ("never", None, None),
    ],
)
def test_its_end_counts_the_posts_of_all_its_rules(end, total, last):
    ended = read_end(end, TWICE_A_WEEK.ending(ZONE, count=2), CONTEXT)
    assert (ended.total(ZONE), ended.last(ZONE)) == (total, last)
    assert rule_from_json(ended.to_json()) == ended
    assert last is None or ended.position(last, ZONE) == total


def test_single_instants_run_out_and_can_be_cut_short():
    rule = read_phrase("Mon 9am, Wed 1pm and Fri 5pm", CONTEXT).rule
    assert [rule.ending(ZONE, count=n).total(ZONE) for n in (None, 2, 9)] == [3, 2, 3]
    assert rule.next_after(rule.last(ZONE), ZONE) is None


def test_another_zone_keeps_the_wall_times():
    rule = read_phrase("tomorrow 9am and every Fri 5pm, 3 times", CONTEXT).rule
    assert rule.rezoned(ZONE, "Asia/Tokyo").describe("Asia/Tokyo") == rule.describe(ZONE)


def test_another_clock_time_moves_every_rule():
    moved = TWICE_A_WEEK.at_time(time(18), ZONE)
    assert moved.describe(ZONE) == "every Monday at 18:00 and every Friday at 18:00"


def test_the_limit_on_speed_holds_between_its_rules():
    context = context_at(limits=Limits(fastest_repeat=timedelta(hours=1)))
    assert read_phrase("every Mon 9:00 and Fri 9:10", context).rule.recurring
    for text in ("every day 9:00 and every Friday 9:10", "tomorrow 9:00 and Sunday 9:10"):
        with pytest.raises(Invalid, match="too fast"):
            read_phrase(text, context)


@pytest.mark.parametrize(
    "change",
    [
        {"rules": []},
        {"rules": TWICE_A_WEEK.to_json()["rules"] * 13},
        {"rules": [TWICE_A_WEEK.to_json()] * 2},
        {"rules": "ab"},
        {"count": 3},
        {"count": 10**6, "until": "2027-01-01T00:00:00"},
    ],
)
def test_a_damaged_stored_form_is_refused(change):
    with pytest.raises(Invalid):
        rule_from_json(TWICE_A_WEEK.to_json() | change)
