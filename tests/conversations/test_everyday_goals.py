"""Ten everyday goals, each reached in at most three messages by someone who has read nothing.

A press on a button counts as a message.
"""

from contextlib import contextmanager
from datetime import timedelta

from tests.conversations.drivers.base import PAUSE
from tests.conversations.drivers.discord import Discord
from tests.conversations.gestures import (
    in_own_chat,
    only_on,
    reminded,
    where_messages_are_sent,
)

PHOTO = ("cat.pdf", b"%PDF-1.7 a cat")


@contextmanager
def goal(chat):
    """The clock moves by one pause for each message, which is how they are counted."""
    began = chat.clock.now()
    yield
    assert 0 < (chat.clock.now() - began) / timedelta(seconds=PAUSE) <= 3


@where_messages_are_sent
async def test_in_a_private_chat(chat):
    ann = await in_own_chat(chat.ann)
    with goal(chat):  # Post this file in my room tonight.
        await ann.say("", file=PHOTO)
        await ann.say("tonight")
        if "Club" in ann.last.buttons:
            await ann.press("Club")
    assert [each.files for each in await chat.wait(hours=11)] == [[PHOTO[1]]]

    with goal(chat):  # Remind me to take the bins out.
        await ann.say("Remind me to take the bins out")
        await ann.press("In 1 hour")
    reminder = await reminded(ann, minutes=61)
    assert reminder.text == "take the bins out"

    with goal(chat):  # Not now: in an hour.
        await ann.press("Snooze", under=reminder)
        await ann.press("In 1 hour")
    assert await reminded(ann, minutes=59) is None
    assert await reminded(ann, minutes=2)

    await ann.say("/use Club")
    with goal(chat):  # Announce the quiz every week.
        await ann.say("every thursday 7pm Quiz night")
        await ann.press("Schedule it")
    assert "every Thursday at 19:00" in ann.last

    await ann.say("/schedule friday 5pm Pizza")
    with goal(chat):  # Move Friday's post to Monday.
        await ann.say("move Friday's post to Monday")
    assert "Mon 21 Dec 2026 17:00" in ann.last

    with goal(chat):  # What goes out on Monday?
        await ann.say("list on monday")
    assert "Pizza" in ann.last
    assert "Quiz" not in ann.last

    with goal(chat):  # Mend a typo.
        await ann.say("edit")
        await ann.press("#4 Pizza")
        await ann.say("edit 4 text Pizza at Ann's")
    assert "│ Pizza at Ann's" in ann.last

    with goal(chat):  # Ask what everyone wants for lunch.
        await ann.say("/poll")
        await ann.say("tomorrow 11am")
        await ann.say("Lunch?\nPizza\nSushi")
    assert "Poll: Lunch? Pizza / Sushi" in ann.last

    with goal(chat):  # Delete that poll.
        await ann.say("/delete")
        await ann.press(next(label for label in ann.last.buttons if "Lunch" in label))
    assert "Cancelled #5" in ann.last

    with goal(chat):  # Post nothing over the holidays.
        await ann.say("/cancel 4")
        await ann.say("pause all until January 4")
    assert await chat.posted(until="2027-01-04T00:00") == []
    assert await chat.posted(days=5) == ["Quiz night"]


@only_on(Discord)
async def test_with_forms(chat):
    ann = chat.ann
    with goal(chat):  # Post this file tonight.
        await ann.say("/schedule")
        await ann.answer(when="tonight", file=PHOTO)
    assert [each.files for each in await chat.wait(hours=11)] == [[PHOTO[1]]]

    with goal(chat):  # Remind me to take the bins out.
        await ann.say("/remind")
        await ann.answer(when="in 1 hour", message="take the bins out")
    assert (await reminded(ann, minutes=61)).text == "take the bins out"

    await ann.say("/schedule friday 5pm | Pizza")
    with goal(chat):  # Move Friday's post to Monday.
        await ann.say("/edit 3")
        await ann.answer(when="monday")
    assert "Mon 21 Dec 2026 17:00" in ann.last

    with goal(chat):  # Ask what everyone wants for lunch.
        await ann.say("/poll")
        await ann.answer(when="tomorrow 11am", message="Lunch?\nPizza\nSushi")
    assert "Poll: Lunch? Pizza / Sushi" in ann.last
