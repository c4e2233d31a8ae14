"""Help, and setting the zone after the first schedules."""


async def test_help_is_one_short_screen_with_the_rest_behind_buttons(chat):
    first = await chat.ann.say("/help")
    assert "Good morning" in first
    assert len(first.text.splitlines()) <= 12
    if "All commands" in first.buttons:
        assert "/skip" in await chat.ann.press("All commands")
    assert "/skip" in await chat.ann.say("/help commands")


async def test_setting_the_zone_offers_to_move_the_schedules_that_had_none(chat):
    await chat.ann.say("/schedule tomorrow 9am | One")
    await chat.ann.say("/schedule daily 10am | Two")
    await chat.ann.say("/schedule tomorrow 9am Chicago time | Three")
    assert "Move #1 and #2 to" in await chat.ann.say("/timezone Berlin")
    await chat.ann.press("Move")
    posts = await chat.wait("2026-12-20T16:00")
    assert [(each.text, each.at.hour) for each in posts] == [("One", 8), ("Two", 9), ("Three", 15)]
