from datetime import timedelta

from scheduler.roles import Role
from tests.bot.http.harness import OTHER, ROOM, open_api, problem
from tests.fakes.calendar import SECRET, FakeCalendar


async def test_a_feed_s_life_never_shows_its_address(sqlite_file, clock):
    async with (
        FakeCalendar().up() as club,
        open_api(sqlite_file, clock, feeds={"allow_private": True}) as api,
    ):
        club.put("Swap", clock.now() + timedelta(days=1))
        body = {"room": ROOM, "url": club.url, "ahead": "2h"}
        author, elsewhere = (
            await api.token("a", Role.AUTHOR),
            await api.token("b", Role.ADMIN, OTHER),
        )
        assert problem(await api.post("/feeds", json=body, headers=author)) == (403, None)
        assert problem(await api.post("/feeds", json=body | {"text": "{nope}"})) == (422, "text")
        assert problem(await api.post("/feeds", json=body | {"url": "x"})) == (422, "url")
        made = [await api.post("/feeds", json=body) for _ in range(2)]
        assert (
            made[0].json() == made[1].json() == (await api.read(f"/rooms/{ROOM}/feeds"))["items"][0]
        )
        assert (made[0].json()["ahead"], made[0].json()["schedules"]) == (7_200, [1])
        assert SECRET not in made[0].text
        assert problem(await api.get("/feeds/1", headers=elsewhere)) == (404, "feed")

        await api.patch("/feeds/1", json={"ahead": 0, "text": "Now: {title}"})
        await api.run_for(days=1)
        assert api.telegram.texts() == ["Now: Swap"]
        assert (await api.delete("/feeds/1")).status_code == 204
        assert problem(await api.get("/feeds/1")) == (404, "feed")
