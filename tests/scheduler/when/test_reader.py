"""What a reading holds besides its rule, and the ways in other than `read`."""

import subprocess
import sys
from datetime import date, time, timedelta

import pytest

from scheduler.errors import Invalid
from scheduler.limits import Limits
from scheduler.text import Text
from scheduler.when import Ambiguous, read, read_day, read_duration, read_end, read_phrase
from tests.scheduler.when.examples import context_at
from tests.shared import ROOT

CONTEXT = context_at()
AS_MESSAGE = "as part of the message. For a time zone,"


@pytest.mark.parametrize(
    ("text", "phrase", "message"),
    [
        ("  tomorrow 9am  |  🎉 Rent \n", "tomorrow 9am", "🎉 Rent"),
        ("tomorrow 9am\r\n\nRent", "tomorrow 9am", "Rent"),
        ("🍕 Pizza - tomorrow at 5pm", "tomorrow at 5pm", "🍕 Pizza"),
        ("tomorrow 9am |", "tomorrow 9am", ""),
    ],
)
def test_spans_slice_the_original_text(text, phrase, message):
    reading = read(text, CONTEXT)
    assert text[slice(*reading.phrase_span)] == phrase
    assert text[slice(*reading.message_span)] == reading.message == message


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("tomorrow at 5 Tea", ["05:00", "17:00"]),
        ("3/4 9am Tea", ["3 April", "4 March"]),
        ("next Sunday 9am Tea", ["Sun 20 Dec 2026", "Sun 27 Dec 2026"]),
        ("Friday at midnight Tea", ["Sat 26 Dec 00:00", "Fri 25 Dec 00:00"]),
        ("tomorrow 9am IST Tea", ["Asia/Kolkata", "Asia/Jerusalem", "Europe/Dublin"]),
        ("every 2nd Tuesday 7pm Tea", ["2nd of each month", "every 2 weeks"]),
    ],
)
def test_each_choice_has_a_label_and_a_phrase_that_means_only_it(text, labels):
    with pytest.raises(Ambiguous) as question:
        read(text, CONTEXT)
    assert [choice.label for choice in question.value.choices] == labels
    for choice in question.value.choices:
        reading = choice.reading
        assert reading.message == "Tea"
        assert reading.rule.describe(reading.zone) in question.value.message
        again = read_phrase(choice.phrase, CONTEXT)
        assert (again.rule, again.zone) == (reading.rule, reading.zone)


def test_a_formatted_message_is_cut_around_a_time_in_two_places():
    text = Text("Ring ") + Text("Ana on Monday about").styled("bold") + " it at 10am?"
    reading = read(text.plain, CONTEXT)
    assert reading.phrase_in(text.plain) == "on Monday at 10am"
    assert reading.message_in(text) == Text("Ring ") + Text("Ana about").styled("bold") + " it"


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        ("Friday Lunch 1pm", [("Fri 25 Dec 09:00", "Lunch 1pm"), ("Fri 25 Dec 13:00", "Lunch")]),
        ("today 9:15 Doors", [("Sat 19 Dec 21:15", "Doors"), ("Sun 20 Dec 09:15", "Doors")]),
        ("wendesday 9am Rent", [("Wed 23 Dec 09:00", "Rent")]),
        (
            "us tomorrow that it is due in a week",
            [
                ("Sun 20 Dec 09:00", "us that it is due in a week"),
                ("Sat 26 Dec 14:20", "us tomorrow that it is due"),
            ],
        ),
        (
            "Friday 8pm 15 minutes before Raid",
            [("Fri 25 Dec 20:00", "15 minutes before Raid"), ("with a notice", "Raid")],
        ),
    ],
)
def test_a_question_offers_each_time_with_its_own_message(text, offered):
    with pytest.raises(Ambiguous, match=r"^That could be") as question:
        read(text, CONTEXT)
    assert [(each.label, each.reading.message) for each in question.value.choices] == offered
    for choice in question.value.choices:
        again = read_phrase(choice.phrase, CONTEXT)
        assert (again.rule, again.ahead) == (choice.reading.rule, choice.reading.ahead)


@pytest.mark.parametrize(
    ("text", "code"),
    [("Buy milk", "no_time"), ("Buy 2 apples", "no_time"), ("Feb 30 9am Rent", "invalid")],
)
def test_a_text_without_a_time_is_told_from_one_with_a_wrong_time(text, code):
    with pytest.raises(Invalid) as refusal:
        read(text, CONTEXT)
    assert refusal.value.code == code


def test_a_day_alone_takes_the_callers_hour():
    reading = read_phrase("monday", context_at(default_time=time(17)))
    assert (reading.rule.describe(reading.zone), reading.notes) == ("Mon 21 Dec 2026 17:00", ())


def test_a_doubtful_boundary_offers_both_messages():
    with pytest.raises(Ambiguous) as question:
        read("5pm Friday is a holiday", CONTEXT)
    offered = [(choice.label, choice.reading.message) for choice in question.value.choices]
    assert offered == [
        ("Sat 19 Dec 17:00", "Friday is a holiday"),
        ("Fri 25 Dec 17:00", "is a holiday"),
    ]


@pytest.mark.parametrize(("order", "month"), [("dmy", 4), ("mdy", 3)])
def test_the_rooms_date_order_settles_a_numeric_date(order, month):
    assert read("3/4 9am", context_at(date_order=order)).rule.at.month == month


def test_the_rooms_own_zone_settles_an_abbreviation():
    assert read("tomorrow 9am IST", context_at(zone="Europe/Dublin")).zone == "Europe/Dublin"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Jan 5", "No time of day was given, so I took 09:00."),
        ("tomorrow 9:30", "I took 09:30 in the morning, not 21:30."),
        ("tomorrow 9am COT hi", f"I took “COT” {AS_MESSAGE} write one like Europe/Paris."),
        ("9am New York trip", f"I took “New York” {AS_MESSAGE} write “New York time”."),
        ("today at 5", "05:00 has passed today, so I took 17:00."),
        ("tomorrow 2-4pm", "That is a range, so it posts at its start."),
        ("Dec 18 9am", "No year was given, so I took 2027."),
        ("monthly on the 31st 9am twice", "In a month with no 31st, it posts on the last day."),
        ("March 28 2:30am", "Clocks go forward on 28 Mar 2027 and skip 02:30; it posts at 03:30."),
        (
            "daily 2:30am from October 30",
            "Clocks go back on 31 Oct 2027 and 02:30 comes twice; it posts the first time.",
        ),
        (
            "Mondays 9am from March 15",
            "Clocks go forward on 28 Mar 2027; the posts keep their local time.",
        ),
    ],
)
def test_a_default_or_a_clock_change_is_pointed_out(text, note):
    assert read(text, CONTEXT).notes == (note,)


@pytest.mark.parametrize(
    "text", ["daily at 10:00", "2027-01-05 9:30", "in 2h", "9am TEST run", "9am Berlin trip"]
)
def test_a_plain_phrase_has_no_notes(text):
    assert read(text, CONTEXT).notes == ()


@pytest.mark.parametrize(
    ("text", "example"),
    [
        ("Feb 30 9am Rent", "last day of February 9am"),
        ("April 31 6pm", "last day of April 18:00"),
        ("today at 8am", "tomorrow 08:00"),
        ("Monday Dec 25 9am", "25 Dec 2026 9am"),
        ("every 5 seconds", "every minute"),
        ("cron 0 0 9 * * 1 Standup", "cron 0 9 * * 1"),
    ],
)
def test_the_example_is_near_what_was_meant(text, example):
    with pytest.raises(Invalid) as refusal:
        read(text, CONTEXT)
    assert refusal.value.example == example


def test_a_reading_says_whether_its_clock_was_assumed():
    assert read("weekly", CONTEXT).clock_assumed
    assert not read("weekly at 9am", CONTEXT).clock_assumed


def test_the_length_limit_is_on_the_phrase_and_not_the_message():
    context = context_at(limits=Limits(phrase_length=15))
    assert len(read("tomorrow 9am " + "x" * 4000, context).message) == 4000
    for reader in (read, read_phrase):
        with pytest.raises(Invalid, match="at most 15 characters"):
            reader("every other Tuesday at 9am", context)


def test_a_time_is_found_at_the_end_of_a_long_message():
    message = "in a word " * 400 + "done"
    assert read(f"Note: {message} tomorrow 9am", CONTEXT).message == f"Note: {message}"


def test_a_long_list_is_read_and_an_endless_one_is_refused():
    dates = ", ".join(f"{day} Jan 2027" for day in range(1, 21))
    assert len(read(f"weekdays 9am except {dates}", CONTEXT).rule.exclusions.spans) == 20
    with pytest.raises(Invalid, match="too complicated"):
        read("daily 9am except " + "Jan 1, " * 500, CONTEXT)


def test_a_phrase_alone_can_have_no_message():
    with pytest.raises(Invalid, match="“Rent”"):
        read_phrase("tomorrow 9am Rent", CONTEXT)


def test_a_day_alone_may_be_today():
    assert read_day("saturday", CONTEXT) == read_day("today", CONTEXT) == date(2026, 12, 19)
    assert read_day("Jan 5", CONTEXT) == read_day("2027-01-05", CONTEXT) == date(2027, 1, 5)
    assert read_day("el viernes", context_at(language="es")) == date(2026, 12, 25)
    for text in ("every friday", "friday 9am", "in 2 hours", "3/4", "soon"):
        with pytest.raises(Invalid) as refusal:
            read_day(text, CONTEXT)
        assert read_day(refusal.value.example, CONTEXT) >= date(2026, 12, 19)


def test_a_duration():
    for text, minutes in [("2h", 120), ("90 minutes", 90), ("1d 2h", 1560), ("полчаса", 30)]:
        assert read_duration(text) == timedelta(minutes=minutes)
    for text in ("", "0m", "1 month", "2h please", "99999999999 weeks"):
        with pytest.raises(Invalid):
            read_duration(text)


@pytest.mark.parametrize(
    ("text", "total"),
    [("until March 1", 11), ("March 1", 11), ("10 times", 10), ("for 8 weeks", 8), ("never", None)],
)
def test_a_series_gets_another_end_and_keeps_its_start(text, total):
    rule = read("every Monday 9am, 3 times", CONTEXT).rule
    ended = read_end(text, rule, CONTEXT)
    assert (ended.first(CONTEXT.zone), ended.total(CONTEXT.zone)) == (
        rule.first(CONTEXT.zone),
        total,
    )


def test_an_end_that_leaves_no_post_is_refused():
    rule = read("daily 9am starting 2026-12-01", CONTEXT).rule
    for text in ("5 times", "until yesterday", "", "whenever"):
        with pytest.raises(Invalid) as refusal:
            read_end(text, rule, CONTEXT)
        assert read_end(refusal.value.example, rule, CONTEXT).total(CONTEXT.zone)
    with pytest.raises(Invalid, match="Only a series"):
        read_end("never", read("tomorrow", CONTEXT).rule, CONTEXT)


def test_the_large_libraries_are_not_loaded_for_everyday_phrases():
    script = """
import sys
from scheduler.when import read
from tests.scheduler.when.examples import context_at
for text in ("5 marzo 9am Rent", "every weekday 9am", "Pizza at 5pm", "3 people at 5pm"):
    read(text, context_at())
print([name for name in ("dateparser", "holidays") if name in sys.modules])
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert run.stdout == "[]\n", run.stderr


@pytest.mark.parametrize("text", ["2h Tea", "15h Tea"])
def test_hours_are_asked_about_where_english_may_be_meant(text):
    with pytest.raises(Ambiguous):
        read(text, context_at(language="fr", other_languages=("en",)))
