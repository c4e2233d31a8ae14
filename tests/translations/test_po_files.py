"""Our reading of a catalogue is Babel's."""

from gettext import GNUTranslations
from io import BytesIO

import pytest
from babel.messages.pofile import read_po

from scheduler.i18n import catalogues
from scheduler.i18n.po_files import compile_po

AWKWARD = r"""#, fuzzy
msgid ""
msgstr ""
"Language: de\n"
"Content-Type: text/plain; charset=utf-8\n"
"Plural-Forms: nplurals=2; plural=n != 1;\n"

#. A comment with "quotes"
msgctxt "a button"
msgid "Say \"hi\""
msgstr ""
"Sag \"hallo\""
"\n\tund \\ tschüß"

#, fuzzy, python-brace-format
msgid "Doubtful"
msgstr "Zweifelhaft"

msgid "Untranslated"
msgstr ""

msgid "a post"
msgid_plural "posts"
msgstr[0] "ein Beitrag"
msgstr[1] "Beiträge"

msgid "half"
msgid_plural "halves"
msgstr[0] "halb"
msgstr[1] ""

#~ msgid "Obsolete"
#~ msgstr "Veraltet"
"""


def test_escapes_contexts_plurals_and_what_stays_english():
    german = GNUTranslations(BytesIO(compile_po(AWKWARD)))
    assert german.pgettext("a button", 'Say "hi"') == 'Sag "hallo"\n\tund \\ tschüß'
    assert [german.ngettext("a post", "posts", n) for n in (1, 2)] == ["ein Beitrag", "Beiträge"]
    assert german.ngettext("half", "halves", 2) == "halves"
    for message in ("Doubtful", "Untranslated", "Obsolete", 'Say "hi"'):
        assert german.gettext(message) == message


@pytest.mark.parametrize("language", catalogues.available())
def test_every_translation_is_found(language):
    ours = catalogues.load(language)
    with (catalogues.FOLDER / f"{language}.po").open("rb") as file:
        messages = [each for each in read_po(file) if each.id and each.string and not each.fuzzy]
    for each in messages:
        context = [each.context] if each.context else []
        if each.pluralizable:
            find = ours.npgettext if context else ours.ngettext
            assert find(*context, *each.id, 1) == (each.string[0] or each.id[0])
        else:
            assert (ours.pgettext if context else ours.gettext)(*context, each.id) == each.string
