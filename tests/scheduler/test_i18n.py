import copy
import json
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import pytest

from scheduler import codec
from scheduler.i18n import Hint, Reader, _, bold, catalogues, formats, lines, ngettext, stored
from scheduler.text import Span, Text

RUSSIAN = """
msgid ""
msgstr ""
"Content-Type: text/plain; charset=utf-8\\n"
"Plural-Forms: nplurals=3; plural=(n%10==1 && n%100!=11 ? 0 : "
"n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);\\n"

msgid "{count} post in {room}"
msgid_plural "{count} posts in {room}"
msgstr[0] "{room}: {count} пост"
msgstr[1] "{room}: {count} поста"
msgstr[2] "{room}: {count} постов"

msgid "Hello, {name}"
msgstr "Привет, {nom}"
"""


@pytest.fixture
def russian(tmp_path, monkeypatch):
    (tmp_path / "ru.po").write_text(RUSSIAN)
    monkeypatch.setattr(catalogues, "FOLDER", tmp_path)
    monkeypatch.setattr(catalogues, "_in_use", {})
    catalogues.exists.cache_clear()
    yield Reader.of("ru")
    catalogues.exists.cache_clear()


def posts(count, room="News"):
    return ngettext("{count} post in {room}", "{count} posts in {room}", count, room=room)


def test_a_wording_is_english_text_until_it_has_a_reader(russian):
    assert [posts(1), posts(5000)] == ["1 post in News", "5,000 posts in News"]
    worded = [russian.plain(posts(count)) for count in (21, 3, 5000)]
    assert worded == ["News: 21 пост", "News: 3 поста", "News: 5\xa0000 постов"]


def test_a_value_keeps_its_style_wherever_the_translation_puts_it(russian):
    assert russian.text(lines("x", posts(1, bold("{count}")))) == Text(
        "x\n{count}: 1 пост", (Span("bold", 2, 9),)
    )


def test_a_missing_or_faulty_translation_gives_the_english(russian):
    assert russian.plain(_("Bye, {name}", name="Ada")) == "Bye, Ada"
    assert russian.plain(_("Hello, {name}", name="Ada")) == "Hello, Ada"


def test_each_platform_spells_a_hint_in_its_own_way():
    hint = Hint("edit", 1234, "time", "tomorrow 9am")
    sentence = _("Try: {example}", example=hint)
    reader = Reader(spell=lambda name, arguments: Text.join(";", [name, *arguments]))
    assert sentence == "Try: /edit 1234 time tomorrow 9am"
    assert reader.plain(sentence) == "Try: edit;1234;time;tomorrow 9am"
    assert copy.deepcopy(hint).arguments == (1234, "time", "tomorrow 9am")


def test_dates_lengths_and_lists_follow_the_reader():
    wall = datetime(2027, 9, 6, 18, 30)
    assert formats.moment(wall) == "Mon 6 Sep 2027 18:30"
    assert Reader(twelve_hour=True).plain(formats.clock(time(18, 30))) == "6:30 PM"
    assert Reader("de").plain(formats.day(wall)) == "6. Sept. 2027"
    assert formats.length(timedelta(hours=25)) == "1 day 1 hour"
    later = formats.distance(wall + timedelta(days=2), wall, timedelta(days=2))
    earlier = formats.distance(wall, wall, timedelta(minutes=-1))
    assert [later, earlier] == ["in 2 days", "1 minute ago"]
    assert [Reader("de").plain(later), Reader("ru").plain(earlier)] == [
        "in 2 Tagen",
        "1 минуту назад",
    ]
    assert formats.ids([1, 2, 3, 4], most=2) == "#1, #2 and 2 more"
    assert formats.listed("abc", "or") == "a, b or c"
    assert Reader("de").plain(formats.listed("abc")) == "a, b und c"


@dataclass(frozen=True)
class Record:
    words: stored.StoredWords = ""


def test_a_stored_wording_can_be_worded_later(russian):
    words = lines(posts(2, formats.day(date(2027, 3, 1))), Hint("show", 7), bold(Text("a")))
    again = codec.from_json(Record, codec.to_json(Record(words))).words
    assert again == words
    assert russian.text(again) == russian.text(words) != Text(words)


def test_stored_english_is_shown_where_nothing_more_is_known():
    data = json.dumps(stored.to_data(posts(2))).replace("counted_sentence", "gone")
    assert stored.from_data(json.loads(data)) == "2 posts in News"
    assert codec.from_json(Record, '{"words": "It failed"}').words == "It failed"
