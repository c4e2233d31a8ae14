"""Moderators schedule from a staff channel, and nothing that they write there is lost."""

import pytest

LATER = {"when": "in 1 minute"}


@pytest.fixture
def staff(live):
    return live.server.add_channel("staff")


async def test_lists_and_completions_cover_what_the_caller_scheduled_elsewhere(live, staff):
    other = live.server.add_user("Other", manage_messages=True)
    await live.mod.slash(staff, "schedule", message="Mine", channel=live.general, **LATER)
    await live.create("Theirs", by=other)
    await live.create("Here", where=staff, by=other)
    listed = (await live.mod.slash(staff, "scheduled")).text
    assert [each in listed for each in ("Mine", "#general", "Here", "Theirs")] == [1, 1, 1, 0]
    assert "2 schedules" in (await live.mod.slash(staff, "count")).text
    assert set((await live.mod.complete(staff, "edit", "id", "")).values()) == {"1", "3"}
    live.general.allow(live.mod, view_channel=False)
    assert "Mine" not in (await live.mod.slash(staff, "scheduled")).text


async def test_each_command_completes_the_schedules_that_it_is_for(live):
    async def offered(command, typed=""):
        return list((await live.mod.complete(live.general, command, "id", typed)).values())

    for _ in range(3):
        await live.create(when="daily 9am")
    await live.mod.slash(live.general, "cancel", id="1")
    await live.mod.slash(live.general, "pause", id="2")
    assert (await offered("undo"), await offered("resume")) == (["1"], ["2"])
    assert await offered("again") == ["3", "2", "1"]
    assert await offered("cancel", "2 3") == ["2 3"]
