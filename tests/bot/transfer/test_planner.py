from dataclasses import replace

import pytest

from bot.transfer.entries import ImportOptions, NeedsOption
from bot.transfer.planner import carry_out, plan_import
from scheduler.errors import Forbidden, Invalid
from scheduler.limits import Limits
from scheduler.roles import Person
from scheduler.schedule import Query
from scheduler.text import Text
from tests.bot.transfer.files import imported, planned
from tests.world import ADMIN, AUTHOR, MEMBER, MODERATOR, OTHER, ROOM

FILE = "when,message\ntomorrow 9am,*One*\n2026-12-21 10:00,Two\nevery monday 8am,Three\n"


async def stored(world):
    return await world.service.lookup.count(world.caller(ADMIN), None, Query())


async def test_imported_rows_are_posted(world):
    first, *_ = await imported(world, FILE)
    assert first.message.content.text == Text.written_in("fake", "*One*")
    await world.run_for(days=3)
    assert world.platform.texts(ROOM) == ["*One*", "Three", "Two"]


async def test_a_second_import_adds_nothing_even_days_later_by_someone_elsewhere(world):
    await imported(world, FILE)
    await world.run_for(days=3)
    await world.service.people.set_zone(world.caller(AUTHOR), "Asia/Tokyo")
    resaved = FILE.replace(",", ";").replace("2026-12-21", "21.12.2026").encode("utf-16")
    plan = await planned(world, resaved, by=AUTHOR)
    assert (plan.new, [row.existing.id for row in plan.rows]) == ([], [1, 2, 3])


async def test_another_room_gets_its_own_and_a_cancelled_row_comes_back(world):
    await imported(world, FILE)
    assert len(await imported(world, FILE, OTHER)) == 3
    await world.service.lifecycle.cancel(world.caller(), 2)
    assert [each.message.content.text.plain for each in await imported(world, FILE)] == ["Two"]


async def test_two_plans_of_one_file_add_it_once(world):
    plans = [await planned(world, FILE), await planned(world, FILE)]
    assert [len(await carry_out(world.service, world.caller(), each)) for each in plans] == [3, 0]


async def test_a_repeated_row_posts_once_unless_its_id_differs(world):
    plan = await planned(world, "when,message\n9am,Hi\n9AM,Hi\n")
    assert (len(plan.new), plan.notes) == (1, ["Line 3 is the same as line 2, and is left out."])
    numbered = "id,when,message\n1,9am,Hi\n2,9am,Hi\n"
    assert [len(await imported(world, numbered)) for _ in range(2)] == [2, 0]


async def test_a_corrected_row_points_to_the_old_one(world):
    await imported(world, "when,message\n2027-01-01 09:00,Helo")
    plan = await planned(world, "when,message\n2027-01-01 09:00,Hello")
    assert "Line 2 is at the same time as #1" in plan.notes[0]


async def test_all_bad_rows_are_named_and_nothing_is_stored(world):
    file = (
        "when,message,timezone,room\n9am,Fine\nFeb 30 2027 9am,Hi\n9am,\n9am,Hi,Mars\n"
        "9am,Hi,,fake:nowhere\n2020-01-01 09:00,Hi\n"
    )
    with pytest.raises(Invalid) as caught:
        await imported(world, file)
    assert caught.value.field == "skip_bad"
    causes = ("no 30th", "text is empty", "Mars", "no room", "in the past")
    lines = caught.value.message.splitlines()[1:]
    for number, line, cause in zip(range(3, 8), lines, causes, strict=True):
        assert line.startswith(f"Line {number}: ")
        assert cause in line
    assert await stored(world) == 0


async def test_a_long_list_of_faults_is_cut(world):
    with pytest.raises(Invalid, match=r"Line 21: [^\n]*\n… and 5 more\.$"):
        await planned(world, "when,message\n" + "".join(f"never,{n}\n" for n in range(25)))


async def test_past_rows_are_left_out_only_on_request(world):
    file = "when,message\n2020-01-01 09:00,Old\n2027-01-01 09:00,New"
    with pytest.raises(NeedsOption, match=r"Line 2: .* is in the past"):
        await planned(world, file)
    plan = await planned(world, file, skip_past=True)
    assert (len(plan.rows), len(plan.new), plan.notes) == (1, 1, ["Line 2: Left out as past."])


async def test_rights_are_checked_in_each_row_s_room(world):
    known = await world.service.rooms.known([OTHER])
    await world.service.rooms.meet([known[OTHER]], Person(MODERATOR))
    file = "when,message,room\n9am,Here,\n9am,There,#other\n"
    assert [each.room for each in await imported(world, file)] == [ROOM, OTHER]
    with pytest.raises(Forbidden):
        await planned(world, file, by=MEMBER)
    world.platform.roles[AUTHOR, OTHER] = world.platform.roles[MEMBER, OTHER]
    with pytest.raises(Invalid, match="Line 3: Only moderators"):
        await planned(world, file.replace("#other", OTHER), by=AUTHOR)


async def test_a_room_s_members_hear_of_no_other_room(world):
    caller, file = world.caller(MODERATOR, audience=ROOM), f"when,message,room\n9am,Hi,{OTHER}"
    with pytest.raises(Invalid, match="send me the file by DM"):
        await plan_import(world.service, caller, file.encode(), ROOM, ImportOptions())


async def test_the_plan_refuses_what_would_not_fit(world):
    world.restart(replace(world.policy, limits=Limits(schedules_per_room=2)))
    with pytest.raises(Invalid, match="limit is 2 active"):
        await planned(world, FILE)


@pytest.mark.parametrize(("header", "cell"), [("Venue", "Library"), ("Slot", "18:30")])
async def test_a_row_that_was_imported_without_a_column_is_not_added_again(world, header, cell):
    await imported(world, "date,message\n2027-01-01,Hi")
    plan = await planned(
        world, f"date,message,{header}\n2027-01-01,Hi,{cell}\n2027-01-02,Hi,{cell}"
    )
    assert [row.entry.position.number for row, _draft in plan.new] == [3]
    assert plan.notes[0].startswith("Line 2: Already there without its time or place.")
