from datetime import timedelta

import pytest

from scheduler.text import Text
from scheduler.when import Context, read
from scheduler.when.reminders import is_request, read_request, read_task
from tests.fakes.clock import START


@pytest.mark.parametrize(
    ("language", "typed", "task"),
    [
        ("en", "me in 10 minutes to check the oven", "check the oven"),
        ("en", "me to check the oven in 10 minutes", "check the oven"),
        ("en", "in 10 minutes me to check the oven", "check the oven"),
        ("en", "check the oven in 10 minutes please", "check the oven"),
        ("en", "Please remind me in 10 minutes that Ana calls me", "Ana calls me"),
        ("en", "me in 10 minutes To do list", "To do list"),
        ("en", "meeting in 10 minutes", "meeting"),
        ("es", "recuérdame en 10 minutos que saque la basura", "saque la basura"),
        ("pt", "me daqui a 10 minutos de ligar para a Ana", "ligar para a Ana"),
        ("fr", "rappelle-moi dans 10 minutes d’appeler Ana", "appeler Ana"),
        ("de", "mich in 10 Minuten daran, Ana anzurufen", "Ana anzurufen"),
        ("it", "ricordami tra 10 minuti di chiamare Ana", "chiamare Ana"),
        ("ru", "напомни мне через 10 минут, что пора идти", "пора идти"),
        ("id", "tolong ingatkan saya 10 menit lagi untuk menelepon Ana", "menelepon Ana"),
        ("tr", "bana 10 dakika sonra Ana'yı aramayı hatırlat", "Ana'yı aramayı"),
        ("uk", "нагадай мені через 10 хвилин, що час іти", "час іти"),
        ("pl", "przypomnij mi za 10 minut, żeby zadzwonić do Ani", "zadzwonić do Ani"),
        ("nl", "herinner me over 10 minuten om Ana te bellen", "Ana te bellen"),
    ],
)
def test_only_the_task_is_left(language, typed, task):
    text = read_request(Text(typed), language).text
    reading = read(text.plain, Context(START, "UTC", language))
    assert reading.rule.first("UTC") == START + timedelta(minutes=10)
    assert read_task(reading.message_in(text), language).plain == task


@pytest.mark.parametrize(
    ("language", "typed", "rest", "minutes"),
    [
        ("en", "me at 5pm pills until done", "at 5pm pills", 10),
        ("en", "at 5pm pills | repeat until done", "at 5pm pills", 10),
        ("en", "at 5pm pills, and repeat every 20 minutes until I do it.", "at 5pm pills", 20),
        ("en", "me at 5pm every 5 minutes until done to call", "at 5pm to call", 5),
        ("en", "me to drink every hour until done", "to drink", 60),
        ("de", "mich um 17 Uhr Pillen alle 5 Minuten bis erledigt", "um 17 Uhr Pillen", 5),
    ],
)
def test_a_repeat_until_done_is_taken_off(language, typed, rest, minutes):
    request = read_request(Text(typed), language)
    assert (request.text.plain, request.until_done) == (rest, timedelta(minutes=minutes))


def test_a_request_is_known_by_its_verb():
    assert is_request(Text("Please remind me to go"), "en")
    assert is_request(Text("bana yarın annemi aramayı hatırlat"), "tr")
    assert not is_request(Text("Reminder: the pool is closed"), "en")
    assert read_request(Text("us at 5pm to vote"), "en").for_room
