"""From a translator's file to the catalogue in use."""

import pytest
from babel.messages.pofile import read_po

from scheduler.i18n import catalogues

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


@pytest.fixture
def restart(tmp_path, monkeypatch):
    """Returns the German catalogue as a new process would read it."""
    (tmp_path / "de.po").write_text(AWKWARD)
    monkeypatch.setattr(catalogues, "FOLDER", tmp_path)
    monkeypatch.setattr(catalogues, "exists", catalogues.exists.__wrapped__)

    def restart():
        monkeypatch.setattr(catalogues, "_in_use", {})
        return catalogues.load("de")

    return restart


def test_a_file_is_compiled_again_only_when_it_is_edited(restart, tmp_path, monkeypatch):
    restart()
    with monkeypatch.context() as patch:
        patch.delattr("babel.messages.pofile.read_po")
        assert restart().ngettext("a post", "posts", 2) == "Beiträge"
    (tmp_path / "de.po").write_text(AWKWARD.replace("Beiträge", "Einträge"))
    assert restart().ngettext("a post", "posts", 2) == "Einträge"


@pytest.mark.parametrize("damage", [lambda b: b[:100], lambda b: b.replace(b"Beitr", b"\xffeitr")])
def test_a_compiled_file_that_is_damaged_is_not_used(restart, tmp_path, damage):
    restart()
    [kept] = tmp_path.rglob("*.mo")
    kept.write_bytes(damage(kept.read_bytes()))
    assert restart().ngettext("a post", "posts", 2) == "Beiträge"


def test_a_file_edited_by_hand_is_read_without_complaint(restart, tmp_path, capsys):
    dated = AWKWARD.replace('"Language', '"PO-Revision-Date: 20.12.2026\\n"\n"Language')
    (tmp_path / "de.po").write_text(dated, encoding="utf-8-sig", newline="\r\n")
    assert restart().ngettext("a post", "posts", 2) == "Beiträge"
    assert capsys.readouterr().out == ""


def test_a_folder_that_cannot_be_written_still_translates(restart, tmp_path):
    (tmp_path / "__pycache__").touch()  # Unlike a mode, this stops root too.
    assert restart().ngettext("a post", "posts", 2) == "Beiträge"


def test_escapes_contexts_plurals_and_what_stays_english(restart):
    german = restart()
    assert german.pgettext("a button", 'Say "hi"') == 'Sag "hallo"\n\tund \\ tschüß'
    assert [german.ngettext("a post", "posts", n) for n in (1, 2)] == ["ein Beitrag", "Beiträge"]
    assert [german.ngettext("half", "halves", n) for n in (1, 2)] == ["half", "halves"]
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
