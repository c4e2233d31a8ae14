import pytest

from scheduler.content import Campaign, Content
from scheduler.posts.render import render
from scheduler.rooms import Room
from scheduler.schedule import Message, Schedule
from scheduler.text import Span, Text
from scheduler.when import Context, read_phrase
from tests.fakes.clock import START

CLUB = Room("fake:club", title="Chess *club*")
FIVE_DAYS = "daily at 10:00 from 2027-03-01 to 2027-03-05"


def posts(phrase, message, zone="America/Chicago"):
    rule = read_phrase(phrase, Context(START, zone)).rule
    schedule = Schedule(
        room=CLUB.id,
        author="fake:mod",
        message=message,
        rule=rule,
        zone=zone,
        total=rule.total(zone),
        created_at=START,
    )
    instants = enumerate(rule.upcoming(START, zone), start=1)
    return [render(schedule, due_at, number, CLUB, CLUB).content for number, due_at in instants]


@pytest.mark.parametrize(
    ("typed", "posted"),
    [
        ("{weekday} {date} {time}", "Monday 1 Mar 2027 10:00"),
        ("{datetime}", "1 Mar 2027 10:00"),
        ("{n}/{total}, {days_left}, {days_until:2027-04-01}", "1/5, 4, 31"),
        ("{days_until:2027-01-01}", "0"),
        ("{days_left:day/days}, {days_until:2027-03-02:day/days}", "4 days, 1 day"),
        ("{{days_left:day/days}} {date:a/b}", "{days_left:day/days} {date:a/b}"),
        ("{{date}} {other} {{x}} {0} {date!r} {", "{date} {other} {{x}} {0} {date!r} {"),
    ],
)
def test_variables_are_filled_in_the_schedules_zone(typed, posted):
    assert posts(FIVE_DAYS, Message(Content(Text(typed))))[0].text.plain == posted


def test_three_forms_of_a_word_follow_the_languages_plural_rule():
    message = Message(Content(Text("{days_left:день/дня/дней}")), language="ru")
    texts = [each.text.plain for each in posts(FIVE_DAYS, message)]
    assert texts == ["4 дня", "3 дня", "2 дня", "1 день", "0 дней"]


def test_dates_follow_the_rooms_language():
    message = Message(Content(Text("{weekday}, {date}")), language="de")
    assert posts(FIVE_DAYS, message)[0].text.plain == "Montag, 01.03.2027"


def test_formatting_stays_around_a_variable_and_a_name_stays_literal():
    text = Text("{weekday}").styled("bold") + " in {room} " + Text("now").styled("italic")
    assert set(posts(FIVE_DAYS, Message(Content(text)))[0].text.spans) == {
        Span("bold", 0, 6),
        Span("literal", 10, 22),
        Span("italic", 23, 26),
    }


def test_embeds_count_down_too():
    message = Message(Content(embeds=({"fields": [{"value": "{days_left}"}], "color": 5},)))
    assert [each.embeds for each in posts(FIVE_DAYS, message)] == [
        ({"fields": [{"value": left}], "color": 5},) for left in "43210"
    ]


def test_a_campaign_with_a_title_has_a_header_unless_free_form():
    weekly = "every Monday at 14:30 from 2027-03-01 to 2027-03-31"
    content = Content(Text("At {time}"))
    headed = posts(weekly, Message(content, "Roof fund", campaign=Campaign(target="$5,000")))
    assert headed[-1].text.plain == (
        "Roof fund\nStart: 1 Mar 2027\nEnd: 31 Mar 2027\nTarget: $5,000\nDays remaining: 2"
        "\n\nAt 14:30"
    )
    free = posts(weekly, Message(content, "Roof fund", campaign=Campaign(free_form=True)))
    assert [each.text.plain for each in free] == ["At 14:30"] * 5
