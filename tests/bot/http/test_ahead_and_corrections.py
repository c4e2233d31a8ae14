"""Notices ahead, several rooms and corrections, by API."""

from tests.bot.http.harness import OTHER, ROOM, problem


async def test_notices_and_rooms_are_set_shown_and_posted(api):
    options = {"ahead": [600]}
    made = (await api.schedule("3pm and 1 hour before", also_in=[OTHER], options=options)).json()
    assert (made["options"]["ahead"], made["also_in"]) == ([3600, 600], [OTHER])
    changed = await api.patch("/schedules/1", json={"options": {"ahead": ["15m"]}, "text": "Quiz"})
    assert changed.json()["options"]["ahead"] == [900]

    await api.run_for(hours=4)
    for room in (ROOM, OTHER):
        assert api.telegram.texts(room) == ["In 15 minutes: Quiz", "Quiz"]
    page = await api.read("/schedules/1/deliveries")
    announced = [each["ahead_of"] for each in page["items"]]
    assert (page["total"], announced) == (4, [None] * 2 + ["2026-12-19T15:00:00Z"] * 2)


async def test_a_token_adds_only_its_own_rooms(api):
    headers = await api.token("site", "author", ROOM)
    refused = await api.schedule(headers=headers, also_in=[OTHER])
    assert "also_in" in problem(refused)
    assert (await api.read("/schedules/count"))["count"] == 0


async def test_a_post_is_corrected_and_then_deleted(api):
    await api.schedule("in 1 minute", text="Tpyo")
    await api.run_for(minutes=2)
    path = "/schedules/1/deliveries/1"
    assert (await api.patch(path, json={"text": "Typo"})).status_code == 202
    await api.run_for(minutes=1)  # or the deletion would replace the waiting correction
    assert (await api.delete(path)).status_code == 202
    await api.run_for(minutes=1)
    assert api.telegram.edited == [(ROOM, "1", "Typo")]
    [delivery] = (await api.read("/schedules/1/deliveries"))["items"]
    assert delivery["amended"] == "deleted"
    assert (await api.patch(path, json={"text": "Again"})).status_code == 409
