import httpx

from bot.http.server import create_api
from scheduler.roles import Role
from tests.bot.http.harness import ADMIN_TOKEN, Api, problem
from tests.fakes.whatsapp.harness import open_harness


async def test_windows_templates_and_figures(sqlite_file, clock):
    async with (
        open_harness(sqlite_file, clock, http={"admin_token": ADMIN_TOKEN}) as bot,
        Api(bot.app, transport=httpx.ASGITransport(create_api(bot.app))) as api,
    ):
        bot.cloud.approve("reminder", "Hello {{1}}, see you soon.")
        ada = await bot.meet("Ada")
        clock.advance(hours=25)
        await bot.meet("Bob")
        assert (await api.made("in 1 minute", room=ada.id))["notes"]  # that it will be held
        wrong = await api.schedule(room=ada.id, whatsapp_template={"name": "Not a name"})
        assert problem(wrong) == (422, "whatsapp_template")
        template = {"name": "reminder", "body": ["{name}"]}
        await api.made("in 2 minutes", room=ada.id, whatsapp_template=template)
        await bot.run_for(minutes=3)
        assert ada.last.text == "Hello Ada, see you soon."

        windows = (await api.read("/whatsapp/windows"))["items"]
        states = [(each["name"], each["state"], each["held"]) for each in windows]
        assert states == [("Ada", "expired", 1), ("Bob", "open", 0)]
        assert (await api.read("/whatsapp/windows", state="open"))["items"] == windows[1:]
        unescaped_plus = await api.get(f"/whatsapp/windows?room={ada.id}")
        assert unescaped_plus.json()["items"] == windows[:1]
        only_ada = await api.token("site", Role.MODERATOR, ada.id)
        assert problem(await api.get("/whatsapp/windows", headers=only_ada)) == (403, "room")

        metrics = (await api.get(f"{api.origin}/metrics")).text
        assert all(f"\npostdate_whatsapp_{f.name} " in metrics for f in await bot.adapter.figures())
        assert 'postdate_backlog{platform="whatsapp",state="held"} 1.0' in metrics


async def test_without_whatsapp_there_are_no_windows(api):
    assert problem(await api.get("/whatsapp/windows")) == (404, None)


async def test_a_list_is_closed_and_its_replies_are_turned_off(sqlite_file, clock):
    async with (
        open_harness(sqlite_file, clock, http={"admin_token": ADMIN_TOKEN}) as bot,
        Api(bot.app, transport=httpx.ASGITransport(create_api(bot.app))) as api,
    ):
        made = (await api.post("/whatsapp/lists", json={"name": "donors", "closed": True})).json()
        assert (made["closed"], made["replies"]) == (True, True)
        ada = await bot.meet("Ada")
        assert "no such list" in await bot.ask(ada, "join donors")
        change = {"closed": False, "replies": False}
        changed = (await api.patch("/whatsapp/lists/donors", json=change)).json()
        assert change.items() <= changed.items()
        assert "You joined" in await bot.ask(ada, "join donors")
