"""Which days some words name. The present is Saturday 19 December 2026."""

import pytest

from scheduler.errors import Invalid
from scheduler.when import read, read_days
from tests.scheduler.when.examples import context_at

JUNE, WEEKEND, NEXT_WEEK, THREE = "06-07..06-21", "12-19..12-20", "12-21..12-27", "12-19..12-21"
KINDS = (JUNE, WEEKEND, NEXT_WEEK, THREE, "3 posts", "..12-25", "03-03..", "12-19..01-01")
IN_EACH_LANGUAGE = {
    "en": "Jun 7 to Jun 21; this weekend; next week; the next 3 days; next 3; until Friday; "
    "from March 3; for 2 weeks",
    "de": "vom 7. bis 21. Juni; dieses Wochenende; nächste Woche; die nächsten 3 Tage; "
    "die nächsten drei; bis Freitag; ab 3. März; für 2 Wochen",
    "es": "del 7 al 21 de junio; este fin de semana; la semana que viene; los próximos 3 días; "
    "las próximas 3; hasta el viernes; desde el 3 de marzo; durante 2 semanas",
    "fr": "du 7 au 21 juin; ce week-end; la semaine prochaine; les 3 prochains jours; "
    "les 3 prochains; jusqu'à vendredi; à partir du 3 mars; pendant 2 semaines",
    "it": "dal 7 al 21 giugno; questo weekend; la prossima settimana; i prossimi 3 giorni; "
    "i prossimi 3; fino a venerdì; dal 3 marzo; per 2 settimane",
    "pt": "de 7 a 21 de junho; este fim de semana; na próxima semana; os próximos 3 dias; "
    "os próximos 3; até sexta; a partir de 3 de março; por 2 semanas",
    "ru": "с 7 по 21 июня; в эти выходные; на следующей неделе; ближайшие 3 дня; "
    "следующие 3 поста; до пятницы; с 3 марта; на 2 недели",
    "uk": "з 7 по 21 червня; ці вихідні; наступного тижня; наступні 3 дні; наступні 3; "
    "до п'ятниці; з 3 березня; на 2 тижні",
    "pl": "od 7 do 21 czerwca; w ten weekend; w przyszłym tygodniu; najbliższe 3 dni; "
    "następne 3; do piątku; od 3 marca; przez 2 tygodnie",
    "nl": "van 7 tot 21 juni; dit weekend; volgende week; de komende 3 dagen; de volgende 3; "
    "tot vrijdag; vanaf 3 maart; voor 2 weken",
    "tr": "7 Haziran'dan 21 Haziran'a kadar; bu hafta sonu; gelecek hafta; önümüzdeki 3 gün; "
    "sonraki 3; cumaya kadar; 3 Mart'tan itibaren; 2 hafta boyunca",
    "id": "7 sampai 21 Juni; akhir pekan ini; minggu depan; 3 hari ke depan; 3 berikutnya; "
    "sampai Jumat; mulai 3 Maret; selama 2 minggu",
}


def shown(words, context):
    period = read_days(words, context)
    ranges = ("..".join(f"{day:%m-%d}" if day else "" for day in each) for each in period.ranges)
    return " ".join(ranges) or f"{period.posts} posts"


@pytest.mark.parametrize("language", IN_EACH_LANGUAGE)
def test_every_language_has_each_kind(language):
    context = context_at(language=language)
    assert tuple(shown(words, context) for words in IN_EACH_LANGUAGE[language].split("; ")) == KINDS


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("friday", "12-25..12-25"),
        ("Apr 2 and Apr 9", "04-02..04-02 04-09..04-09"),
        ("from Mar 3 to Mar 20", "03-03..03-20"),
        ("March 3-5, tomorrow", "12-20..12-20 03-03..03-05"),
        ("August", "08-01..08-31"),
        ("in March", "03-01..03-31"),
        ("next month", "01-01..01-31"),
        ("until March", "..02-28"),
        ("from March 3 for 2 weeks", "03-03..03-16"),
        ("the week of March 10", "03-08..03-14"),
        ("next weekend", "12-26..12-27"),
        ("the next two", "2 posts"),
        ("next", "1 posts"),
        ("the 24th", "12-24..12-24"),
    ],
)
def test_days(words, expected):
    assert shown(words, context_at()) == expected


def test_on_a_sunday_this_weekend_is_still_going_on():
    assert shown("this weekend", context_at("2026-12-20T10:00")) == WEEKEND


@pytest.mark.parametrize(
    ("words", "named"),
    [("Apr 2 and blursday", "blursday"), ("next week please", "please"), ("3", "3")],
)
def test_a_word_that_is_left_is_named(words, named):
    with pytest.raises(Invalid, match=f"“{named}”"):
        read_days(words, context_at())


@pytest.mark.parametrize("words", ["next weekend", "the week of March 10", "the next 3 days"])
def test_except_takes_the_same_words(words):
    context = context_at()
    rule = read(f"every day at 9pm except {words}", context).rule
    assert rule.exclusions.spans == read_days(words, context).ranges
