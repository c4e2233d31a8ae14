import pytest
from babel.messages.catalog import Catalog

from scheduler.i18n import catalogues
from scheduler.when import LANGUAGES
from tests.translations import catalogue_files
from tests.translations.checks import problems


def test_every_language_of_the_time_phrases_has_a_catalogue():
    assert {"en", *catalogues.available()} == set(LANGUAGES)


@pytest.mark.parametrize("language", catalogues.available())
def test_a_catalogue_is_whole_and_current(language):
    found = [f"{entry.id!r} {fault}" for entry, fault in problems(catalogue_files.read(language))]
    assert not found, "\n".join([*found[:50], "`make translations` updates the catalogues."])


@pytest.mark.parametrize(
    ("english", "translation", "fault"),
    [
        ("Paused #{id}", "", "is not translated"),
        ("Paused #{id}", "#{nummer} pausiert", "needs the values"),
        ("Paused #{id}", "#{id pausiert", "stray brace"),
        ("Send now", "Jetzt auf der Stelle senden", "over 20 characters"),
        ("Send your answer, or /cancel.", "Antworte, oder /abbrechen.", "other commands"),
        ("I have not applied your change.", "I have not applied your change.", "still English"),
        ("Nothing says this", "Nichts", "no longer in the source"),
    ],
)
def test_each_kind_of_fault_is_noticed(english, translation, fault):
    catalog = Catalog("de")
    catalog.add(english, translation)
    assert [each for entry, each in problems(catalog) if entry.id == english and fault in each]
