"""Whose language a reply is in, and which languages a phrase is read in."""

from scheduler.outcomes import Permanent
from tests.bot.commands.talk import FORMS
from tests.world import MEMBER, MODERATOR, ROOM


def language_of(reply):
    """Judging by the name of the day, which is Sunday."""
    days = {"Sun": "en", "So.": "de", "dom": "es", "dim.": "fr"}
    [language] = {code for day, code in days.items() if day in reply.replace(",", " ").split()}
    return language


async def test_a_room_is_answered_in_its_language_whoever_asks(mod):
    assert language_of(await mod.say("/schedule mañana a las 9:00 Hola", language="es")) == "en"
    assert "Language" not in await mod.say("/settings language Deutsch")
    assert language_of(await mod.say("/show 1", language="es")) == "de"
    assert language_of(await mod.say("/schedule morgen um 9 Uhr Hallo")) == "de"


async def test_a_person_is_answered_in_their_choice_else_their_apps_else_the_configurations(talk):
    ann = talk.dm()
    assert language_of(await ann.say("/schedule tomorrow 9am Hi", language="ja")) == "en"
    assert language_of(await ann.say("/schedule mañana a las 9:00 Hola", language="es")) == "es"
    await ann.say("/settings language fr", language="es")
    assert language_of(await ann.say("/schedule demain à 9h Salut", language="es")) == "fr"
    await ann.say("/settings language default", language="es")
    assert language_of(await ann.say("/show 1", language="es")) == "es"


async def test_a_private_reply_about_a_room_is_in_the_persons_language(talk, mod):
    await mod.say("/settings language de")
    ann = talk.dm()
    await ann.say(f"/use {ROOM}", language="es")
    for phrase in ("morgen um 9 Uhr", "mañana a las 9:00", "tomorrow 9am"):
        reply = await ann.say(f"/schedule {phrase} Quiz", language="es")
        assert language_of(reply) == "es"
        assert "│ Quiz" in reply


async def test_a_member_chooses_their_own_language_from_a_shared_room(talk, mod):
    await mod.say("/schedule tomorrow 9am Hi")
    bob = talk.user(MEMBER, abilities=FORMS)
    assert "Deutsch" in await bob.say("/settings language me de", language="es")
    assert language_of(await bob.say("/show 1", language="es")) == "de"
    assert language_of(await mod.say("/show 1")) == "en"
    assert "For example: es. Try: /help settings" in await mod.say("/settings language me Klingon")


async def test_setting_a_rooms_language_in_private_says_how_to_set_ones_own(talk):
    ann = talk.user(abilities=FORMS)
    assert "/settings language me de" in await ann.say("/settings language de", language="en")


async def test_a_notice_is_worded_for_its_reader_when_it_is_sent(mod, world):
    await mod.say("/schedule tomorrow 9am Hi")
    await mod.say("/count", language="de")
    world.platform.script[ROOM].append(Permanent("No"))
    await world.run_for(days=1)
    [notice] = world.platform.texts(MODERATOR, "notice")
    assert language_of(notice) == "de"


async def test_an_english_room_can_have_a_12_hour_clock(mod):
    await mod.say("/settings clock 12")
    assert "every day at 6:30 PM UTC" in await mod.say("/schedule daily 18:30 Tea")
    assert "The clock is 12 or 24" in await mod.say("/settings clock 13")
    await mod.say("/settings language de")
    assert "18:30" in await mod.say("/show 1")


async def test_a_length_after_an_english_keyword_is_read_in_any_language(mod):
    await mod.say("/schedule daily 9am Tea")
    assert "Paused until Sat 2 Jan 12:00" in await mod.say("/pause 1 for 2 semanas")
