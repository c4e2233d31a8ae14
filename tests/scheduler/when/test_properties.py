"""What holds for every text and every rule."""

from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from scheduler.errors import Invalid
from scheduler.limits import Limits
from scheduler.recurrence.rule import DAWN, TICK
from scheduler.text import Text
from scheduler.when import LANGUAGES, Ambiguous, Context, read, read_phrase
from scheduler.zones import wall_time
from tests.scheduler.recurrence.strategies import NOW, combined, rules, series, zones
from tests.scheduler.when import examples

EXAMPLES = [
    example
    for path in sorted(Path(__file__).with_name("phrases").glob("*.txt"))
    for example in examples.load(path)
]
ODD_WORDS = ["0", "99", "3000", "999999999999", "-1", "1/0", "24:00", "9999-12-31", "²", "İ", "|"]


def occurrences(rule, zone):
    return list(islice(rule.upcoming(DAWN, zone), 12)), rule.last(zone)


def check_answer(text, context):
    """A reading that can be written down and read again, or a refusal whose example works."""
    try:
        readings = [read(text, context)]
    except Ambiguous as question:
        readings = [choice.reading for choice in question.choices]
        assert len({choice.label for choice in question.choices}) == len(readings) > 0
    except Invalid as refusal:
        assert refusal.field == "when"
        readings = [read_phrase(refusal.example, context)]
        text = refusal.example
    for reading in readings:
        rule, zone = reading.rule, reading.zone
        assert reading.message_in(Text(text)).plain == reading.message == reading.message.strip()
        assert rule.next_after(context.now, zone) is not None
        again = read_phrase(rule.phrase(zone), Context(context.now, zone, context.language))
        assert occurrences(again.rule, zone) == occurrences(rule, zone), text


def test_a_spread_of_the_examples_gets_sound_answers():
    for example in EXAMPLES[::9]:
        check_answer(example.text, example.context)


@given(st.text(), st.sampled_from(LANGUAGES))
def test_any_text_gets_a_sound_answer(text, language):
    check_answer(text, examples.context_at(language=language))


@settings(max_examples=120)
@given(st.sampled_from(EXAMPLES), st.sampled_from(EXAMPLES), st.data())
def test_phrases_that_are_spliced_get_a_sound_answer(first, second, data):
    words = first.text.split(" ")
    for word in data.draw(
        st.lists(st.sampled_from(second.text.split(" ") + ODD_WORDS), max_size=3)
    ):
        place = data.draw(st.integers(0, len(words)))
        words[place : place + data.draw(st.integers(0, 1))] = [word]
    check_answer(" ".join(words), first.context)


@given(rules() | combined(), zones, st.sampled_from([None, 1, 7, timedelta(days=800, minutes=1)]))
def test_a_rules_phrase_is_read_back_as_the_same_rule(rule, zone, end):
    if rule.recurring and isinstance(end, int):
        rule = rule.ending(zone, count=end)
    elif rule.recurring and end:
        rule = rule.ending(zone, until=wall_time(rule.first(zone), zone) + end)
    context = Context(NOW, zone, limits=Limits(phrase_length=1000))
    assert read_phrase(rule.phrase(zone), context).rule == rule


@given(series(), st.booleans())
def test_a_description_is_read_back_as_the_same_rule_just_before_it_starts(rule, ends):
    rule = rule.ending("UTC", until=datetime(2033, 3, 1, 23, 59, 59)) if ends else rule
    context = Context(rule.first("UTC") - TICK, "UTC")
    assert read_phrase(rule.describe("UTC"), context).rule == rule
