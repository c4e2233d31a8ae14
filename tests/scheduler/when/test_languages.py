"""Reading in several languages at once, and reading back what the catalogues say."""

from dataclasses import replace
from datetime import date

import pytest

from scheduler.i18n import catalogues
from scheduler.when import LANGUAGES, read, read_end, read_phrase
from tests.scheduler.when import examples, translated
from tests.scheduler.when.test_phrases import TABLES

ENGLISH = [
    example
    for path in TABLES
    if path.stem in ("everyday", "sentences")
    for example in examples.load(path)
    # In the Romance languages, "a 3pm" is "at 3pm".
    if example.context.language == "en" and not example.text.startswith("a 3pm")
]


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_english_is_read_alike_whatever_the_language(language):
    sample = ENGLISH[LANGUAGES.index(language) :: 5]
    found = [
        examples.meaning_of(each._replace(context=replace(each.context, language=language)))
        for each in sample
    ]
    assert found == [each.meaning for each in sample]


def test_other_languages_are_read_too():
    context = examples.context_at(language="tr", other_languages=("de",))
    for text in ("yarın 18:00'de Çay", "morgen um 18 Uhr Çay", "tomorrow at 6pm Çay"):
        reading = read(text, context)
        assert (reading.rule.describe(context.zone), reading.message) == (
            "Sun 20 Dec 2026 18:00",
            "Çay",
        )


@pytest.mark.parametrize(
    ("language", "end"), [("es", "1 de febrero"), ("de", "7 Wochen"), ("tr", "1 Şubat'a kadar")]
)
def test_an_end_is_read_in_the_rooms_language(language, end):
    context = examples.context_at(language=language)
    rule = read_end(end, read_phrase("Mondays 9am", context).rule, context)
    assert rule.last(context.zone).date() == date(2027, 2, 1)


@pytest.mark.parametrize("language", LANGUAGES)
def test_descriptions_and_examples_are_read_back(language):
    if language != "en" and not catalogues.exists(language):
        pytest.skip("It has no catalogue.")
    assert translated.faults(language) == []
