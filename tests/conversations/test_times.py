"""Times as people write them: inside the sentence, several at once, or misspelt."""

import pytest

from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.whatsapp import WhatsApp
from tests.conversations.gestures import only_on


# Discord has one option for the time and another for the message.
@only_on(Telegram, WhatsApp)
async def test_a_time_inside_the_sentence_is_cut_out_of_the_post(chat):
    await chat.ann.say("/schedule Doors open tomorrow at 6pm in the hall")
    await chat.ann.say("/schedule Monday Lunch 1pm")
    await chat.ann.press("Mon 21 Dec 13:00")
    await chat.ann.say("/schedule teusday 9am Rent")
    await chat.ann.press("Yes")
    posts = await chat.wait(until="2026-12-23T00:00")
    assert [(f"{each.at:%d %H:%M}", each.text) for each in posts] == [
        ("20 18:00", "Doors open in the hall"),
        ("21 13:00", "Lunch"),
        ("22 09:00", "Rent"),
    ]


async def test_several_rules_are_one_schedule_with_one_end(chat):
    ann = chat.ann
    shown = await ann.say("/schedule every Mon 9am and Fri 5pm, 9 times | Gym {n} of {total}")
    assert "every Monday at 09:00 and every Friday at 17:00 UTC" in shown
    assert "3 times" in await ann.say("/edit 1 end 3 times")
    await chat.restart()
    first = await chat.wait(until="2026-12-22T00:00")
    assert "every Monday at 18:00 and every Friday at 18:00" in await ann.say("/edit 1 time 18:00")
    later = await chat.wait(until="2027-01-15T00:00")
    assert [(f"{each.at:%d %H:%M}", each.text) for each in first + later] == [
        ("21 09:00", "Gym 1 of 3"),
        ("25 18:00", "Gym 2 of 3"),
        ("28 18:00", "Gym 3 of 3"),
    ]


@pytest.mark.parametrize("locale", [None])  # The replies are in French.
async def test_an_edit_in_another_language_keeps_what_it_does_not_name(chat):
    await chat.admin.say("/schedule 2027-01-05 16:00 | Réunion")
    await chat.admin.say("/settings language fr")
    await chat.admin.say("/edit 1 time 18h30")
    await chat.admin.say("/edit 1 repeat toutes les deux semaines")
    first = await chat.wait(until="2027-01-06T00:00")
    await chat.admin.say("/edit 1 time à sept heures du soir")
    later = await chat.wait(until="2027-02-03T00:00")
    assert [f"{each.at:%d %b %H:%M}" for each in first + later] == [
        "05 Jan 18:30",
        "19 Jan 19:00",
        "02 Feb 19:00",
    ]


async def test_two_times_on_a_day_can_be_moved_to_one(chat):
    await chat.ann.say("/schedule 4pm and 6pm today | Pills")
    await chat.ann.say("/edit 1 time 5pm")
    assert [f"{each.at:%d %H:%M}" for each in await chat.wait(days=2)] == ["19 17:00"]
