from dataclasses import replace
from datetime import timedelta

import pytest

from scheduler.content import Attachment, Content
from scheduler.limits import Limits
from scheduler.roles import Role
from scheduler.schedule import Query
from tests.bot.commands.talk import FORMS, PHOTO
from tests.world import ADMIN, AUTHOR, MEMBER, MODERATOR, ROOM


def file(text, encoding="utf-8"):
    return Attachment.of("document", "plan.csv", "text/csv", text.encode(encoding))


PLAN = file("when,message,title\nin 2 hours,Doors open,Opening\nevery fri 18:30,Game night,\n")


@pytest.fixture
def stored(world):
    async def find():
        return (await world.service.lookup.find(world.caller(ADMIN), None, Query())).schedules

    return find


async def test_what_was_previewed_is_imported_on_confirmation(talk, mod, clock, stored):
    assert await mod.say("/import", files=[PLAN]) == (
        "Import 2 schedules from plan.csv?\n"
        "Line 2: Sat 19 Dec 2026 14:00 UTC\n"
        "│ Opening · Doors open\n"
        "Line 3: every Friday at 18:30 UTC, from Fri 25 Dec 2026\n"
        "│ Game night\n"
        "Press Import, or send /import confirm."
    )
    assert await stored() == []
    talk.restart()
    clock.advance(minutes=30)
    assert await mod.press("Import") == "Imported 2 schedules: #1 to #2."
    assert f"{(await stored())[0].next_at:%H:%M}" == "14:00"
    assert await mod.say("/import", files=[PLAN]) == "Nothing new to import. 2 are already there."


async def test_a_quoted_file_is_confirmed_by_typing(mod, stored):
    await mod.say("/import", quoted=Content(attachments=(PLAN,)))
    await mod.say("/import confirm")
    assert len(await stored()) == 2


async def test_only_its_sender_confirms_and_only_with_the_right(talk, world, mod, stored):
    await mod.say("/import", files=[PLAN])
    button = mod.button("Import")
    assert "someone else's" in await talk.user(AUTHOR).press(button)
    world.platform.roles[MODERATOR, ROOM] = Role.MEMBER
    assert "Only moderators" in await mod.press(button)
    assert "Only moderators" in await talk.user(MEMBER).say("/import", files=[PLAN])
    assert await stored() == []


async def test_a_cancelled_replaced_or_old_preview_imports_nothing(mod, clock, stored):
    await mod.say("/import", files=[PLAN])
    first = mod.button("Import")
    await mod.say("/import", files=[PLAN])
    second, cancel = mod.button("Import"), mod.button("Cancel")
    assert "is over" in await mod.press(first)
    assert await mod.press(cancel) == "Nothing was imported."
    assert "is over" in await mod.press(second)
    await mod.say("/import", files=[PLAN])
    clock.advance(minutes=61)
    assert "no import to confirm" in await mod.say("/import confirm")
    assert await stored() == []


async def test_a_reading_that_changed_is_shown_again(world, mod, stored):
    await mod.say("/import", files=[PLAN])
    await world.service.rooms.configure(world.caller(), ROOM, zone="Asia/Tokyo")
    assert "changed since the preview" in await mod.press("Import")
    assert await stored() == []
    await mod.press("Import")
    assert {each.zone for each in await stored()} == {"Asia/Tokyo"}


async def test_questions_about_the_file_lead_to_a_preview(mod, stored):
    dated = file("when,message\n3/4/2020 09:00,Old\n3/4/2027 09:00,New")
    assert "could be 3 April or 4 March" in await mod.say("/import", files=[dated])
    assert "could be" in await mod.say("/import confirm")
    assert "in the past" in await mod.press("Month first")
    assert "Line 3: Thu 4 Mar 2027" in await mod.press("Leave out the past")
    assert await stored() == []
    assert await mod.press("Import") == "Imported 1 schedule: #1."


async def test_a_guessed_code_page_is_named_and_can_be_set(mod):
    rows = "".join(f"9am,Plain {n}\n" for n in range(10))
    preview = await mod.say("/import", files=[file(f"when,message\n{rows}9am,Večer", "cp1250")])
    assert "read as windows-1252" in preview
    assert "Veèer" in preview
    assert "Večer" in await mod.say("/import windows-1250")
    assert "The options are" in await mod.say("/import sideways")


async def test_what_is_no_file_to_import_is_refused(talk, world, mod):
    assert "when,message,title" in await mod.say("/import")
    assert "not a spreadsheet" in await mod.say("/import", files=[PHOTO])
    assert "one file at a time" in await mod.say("/import", files=[PLAN, PLAN])
    talk.restart(replace(world.policy, limits=Limits(import_mb=1)))
    unsized = replace(file("x" * 1_000_001), size=0)
    assert "limit is 1 MB" in await mod.say("/import", files=[unsized])


async def test_a_form_asks_for_the_file(talk):
    user = talk.user(abilities=FORMS)
    await user.say("/import")
    assert "Import 2 schedules" in await user.submit(files=[PLAN])


async def test_an_export_comes_as_a_file_that_adds_nothing(talk, world, mod):
    assert await mod.say("/export") == "There is nothing to export."
    await world.schedule("every day at 9am")
    assert await mod.say("/export") == "Exported 1 schedule."
    (sheet,) = mod.last.files
    assert sheet.name == "postdate-room-2026-12-19.csv"
    await mod.press("Calendar (ics)")
    assert b"RRULE:FREQ=DAILY" in await mod.last.files[0].read()
    assert "Nothing new" in await mod.say("/import", files=[sheet])
    assert "Try: /export json" in await mod.say("/export pdf")
    assert "Only moderators" in await talk.user(MEMBER).say("/export")


async def test_two_columns_that_could_serve_are_a_question(talk, mod, stored):
    sheet = file("Goes out,Slot,Short form,Long form\n2027-03-15,12:30,Doors open,Come on in\n")
    assert await mod.say("/import", files=[sheet]) == (
        "Which column should I take as “message”?\n"
        "“Short form”: “Doors open”\n“Long form”: “Come on in”\n"
        "/import message=shortform or /import message=longform"
    )
    talk.restart()
    assert "“Slot” → time, “Long form” → message." in await mod.press("“Long form”")
    assert "“text=9” fits no column" in await mod.say("/import text=9")
    assert "09:00 UTC\n│ Come on in" in await mod.say("/import time=none")
    await mod.press("Import")
    assert [each.message.content.text.plain for each in await stored()] == ["Come on in"]


async def test_the_rest_is_imported_only_when_asked_for(mod, stored):
    sheet = file("when,message\n2027-02-30,Rent\n2027-03-01 10:00,Dues\n2020-01-01 10:00,Old\n")
    assert await mod.say("/import", files=[sheet]) == (
        "Import 1 schedule from plan.csv?\n"
        "Line 3: Mon 1 Mar 2027 10:00 UTC\n│ Dues\n"
        "These cannot be imported, and are left out:\n"
        "Line 2: February 2027 has no 30th.\nLine 4: Wed 1 Jan 2020 10:00 is in the past.\n"
        "Press Import the rest, or send /import skip-bad."
    )
    assert "Press Import the rest" in await mod.say("/import confirm")
    assert await stored() == []
    assert (await mod.press("Import the rest")).startswith("Imported 1 schedule: #1.\nThese cannot")


@pytest.mark.parametrize(
    ("typed", "word"),
    [
        ("/import dmy mdy", "mdy"),
        ("/import confirm cancel", "cancel"),
        ("/import confirm please", "please"),
        ("/export csv json", "json"),
        ("/export pdf", "pdf"),
    ],
)
async def test_a_word_that_is_not_used_is_named(mod, stored, typed, word):
    await mod.say("/import", files=[PLAN])
    assert f"“{word}”" in await mod.say(typed)
    assert "“confirm”" in await mod.say("/import confirm", files=[PLAN])
    assert await stored() == []


async def test_an_import_that_an_earlier_release_stored_is_confirmed(world, mod, stored):
    await mod.say("/import", files=[PLAN])
    key = f"import:{ROOM}:{MODERATOR}"
    note = await world.service.notes.get(key)
    note["hints"] = {"encoding": None, "date_order": "dmy", "skip_past": False}
    await world.service.notes.put(key, note, timedelta(hours=1))
    await mod.press("Import")
    assert len(await stored()) == 2


async def test_a_number_with_a_dot_is_a_time_only_if_the_sender_says_so(mod):
    sheet = file("Tanggal,Jam,Pesan\n15/03/2027,12.30,Halo\n")
    assert "“Jam”: “12.30”" in await mod.say("/import", files=[sheet])
    assert "15 Mar 2027 09:00" in await mod.press("None of these")
    assert "15 Mar 2027 12:30" in await mod.say("/import time=jam")
