"""Writing first: adding people, affirming their consent, and looking after a list."""

import httpx
import pytest

from bot.adapters.whatsapp.lists.members import read_typed
from bot.http.server import create_api
from scheduler.roles import Role
from tests.bot.http.harness import ADMIN_TOKEN, Api, problem
from tests.fakes.whatsapp.harness import open_harness

NEWS = "whatsapp:list:news"


async def test_consent_is_affirmed_once_and_recorded(bot, cloud, admin):
    ada, bob, cy = (cloud.contact(name) for name in ("Ada", "Bob", "Cy"))
    await bot.ask(admin, "lists new news")
    assert "I read 2 numbers" in await bot.ask(
        admin, f"lists add news +{ada.phone} Ada L, +{bob.phone}"
    )
    assert await bot.service.rooms.members(NEWS) == []
    assert "Added 2 members to news" in await bot.tap(admin, "They have agreed")
    answer = await bot.ask(admin, f"lists add news +{cy.phone} +{bob.phone}")
    assert answer.startswith("Added 1 member to news.\nAlready on it: 1.")
    windows = await bot.adapter.windows(bot.caller(), NEWS)
    assert {(each.added_by, each.added_at) for each in windows} == {(admin.id, bot.clock.now())}
    await bot.schedule(NEWS, "in 1 hour", "Tea")
    await bot.run_for(hours=1)
    assert [each.last.text[:6] for each in (ada, bob)] == ["Hi Ada", "Hi the"]
    assert await bot.ask(bob, "ok") == "Tea"


async def test_a_schedule_to_a_number_that_has_never_written(bot, cloud, admin, ada):
    zed = cloud.contact("Zed")
    assert "agreed" not in await bot.ask(ada, f"use +{zed.phone}")
    assert (await bot.ask(admin, f"use +{zed.phone}")).endswith("Try: /lists consent")
    assert "Only admins" in await bot.ask(ada, "lists consent")
    await bot.ask(admin, "lists consent")
    await bot.ask(admin, f"use +{zed.phone}")
    assert "window is closed" in await bot.ask(admin, "schedule in 1 hour Tea")
    await bot.run_for(hours=1)
    assert await bot.tap(zed, "Show it") == "Tea"
    (window,) = await bot.adapter.windows(bot.caller(), zed.id)
    assert window.added_by == admin.id


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        (
            "+1 (415) 555-2671 Ana María\n0044 (0)20 7946 0000",
            {"+14155552671": "Ana María", "+442079460000": ""},
        ),
        ("5531987654321 4915112345678", {"+5531987654321": "", "+4915112345678": ""}),
        (
            "\u202a+54 11 15 2345‑6789\u202c; whatsapp:+5215512345678",
            {"+5491123456789": "", "+5215512345678": ""},
        ),
        ("(31) 98765-4321, 11987654321, 07911 123456, +1 555, Bob", {}),
    ],
)
def test_numbers_as_people_type_them(typed, expected):
    members = read_typed(typed)
    assert members.names == {f"whatsapp:{number}": name for number, name in expected.items()}
    assert len(members.unreadable) == (0 if expected else 5)


@pytest.mark.parametrize(
    "table",
    [
        "Name,Phone\r\nJosé,+34 612 345 678\r\nBad,5.53199E+12\r\n,4915112345678\r\n".encode(
            "utf-8-sig"
        ),
        "'+34612345678;José;j@example.org\n12345;Bad\n+4915112345678".encode("cp1252"),
        "1\tJosé\t0034612345678\n2\tBad\t\n3\t\t+4915112345678".encode("utf-16"),
    ],
)
async def test_a_csv_of_numbers_and_names(bot, admin, table):
    await bot.make_list()
    admin.send_file(table, "text/csv", caption="lists add news", filename="people.csv")
    await bot.settle()
    assert admin.last.text.startswith("Added 2 members to news.\nLeft out, because they have no")
    assert "Bad" in admin.last.text
    windows = await bot.adapter.windows(bot.caller(), NEWS)
    assert {each.room[9:]: each.name for each in windows} == {
        "+34612345678": "José",
        "+4915112345678": "",
    }


async def test_mistakes_and_limits_are_named(bot, admin, ada, monkeypatch):
    await bot.make_list()
    monkeypatch.setattr("bot.adapters.whatsapp.lists.members.MOST_MEMBERS", 1)
    for line, cause in (
        ("add news +15550100077 +1555", "“+1555” is not a phone number"),
        ("add news", "attach a CSV"),
        ("add olds +15550100077", "no such list"),
        ("add news +15550100077 +15550100078", "The limit is 1"),
        ("template news Not A Name", "not an approved template's name"),
        ("rename news two words", "one word"),
        ("shuffle news", "one of these words"),
    ):
        assert cause in await bot.ask(admin, f"lists {line}")
    for verb in ("add", "remove", "template", "rename", "delete"):
        assert "Only admins" in await bot.ask(ada, f"lists {verb} news yes")
    assert await bot.service.rooms.members(NEWS) == []


async def test_whoever_left_or_opted_out_is_not_added_again(bot, admin, ada):
    bob = await bot.meet("Bob")
    await bot.make_list(ada, bob)
    assert "You left" in await bot.ask(ada, "Unsubscribe from news")
    await bot.ask(bob, "STOP")
    assert "Removed 1 member" in await bot.ask(admin, f"lists remove news +{bob.phone}")
    await bot.ask(admin, "lists rename news weekly")
    answer = await bot.ask(admin, f"lists add weekly +{ada.phone} +{bob.phone}")
    assert f"opted out or are blocked: +{ada.phone} and +{bob.phone}." in answer
    assert "You joined" in await bot.ask(ada, "join weekly")


async def test_removing_a_member_ends_their_held_post(bot, cloud, admin):
    ada = cloud.contact("Ada")
    post = await bot.schedule(await bot.make_list(ada), "in 1 hour")
    await bot.run_for(hours=1)
    await bot.ask(admin, f"lists remove news +{ada.phone}")
    assert await bot.states(post) == ["skipped"]
    assert "Nothing is waiting" in await bot.tap(ada, "Show it")


async def test_a_list_keeps_everything_when_renamed_and_nothing_when_deleted(any_database, clock):
    async with open_harness(any_database, clock) as bot:
        admin, ada = bot.admin, bot.cloud.contact("Ada")
        bot.cloud.approve("club", "News: {{1}} Bye.")
        await bot.schedule(await bot.make_list(ada, template="club"), "every hour", "In {room}")
        await bot.make_list(name="other")
        await bot.ask(admin, "use news")
        assert "already" in await bot.ask(admin, "lists rename news Other")
        assert "Renamed news to Weekly" in await bot.ask(admin, "lists rename news Weekly")
        await bot.run_for(hours=1)
        assert "Weekly · 1 member · 1 schedule" in await bot.ask(admin, "lists remove weekly")
        assert "Deleted" in await bot.tap(admin, "Delete the list")
        await bot.ask(admin, "lists new weekly")
        assert await bot.ask(admin, "lists") == "other · 0 members\nweekly · 0 members"
        await bot.run_for(hours=2)
        assert ada.texts == ["News: In Weekly Bye."]


async def test_the_same_by_api(sqlite_file, clock):
    async with (
        open_harness(sqlite_file, clock, http={"admin_token": ADMIN_TOKEN}) as bot,
        Api(bot.app, transport=httpx.ASGITransport(create_api(bot.app))) as api,
    ):
        bot.cloud.approve("club", "News: {{1}} Bye.")
        ada, bob, path = bot.cloud.contact("Ada"), bot.cloud.contact("Bob"), "/whatsapp/lists/news"
        assert (await api.post("/whatsapp/lists", json={"name": "news"})).status_code == 201
        site, author = (
            await api.token("site", Role.MODERATOR, NEWS),
            await api.token("a", Role.AUTHOR),
        )
        people = {"members": [{"number": f"+{ada.phone}", "name": "Ada"}]}
        for headers, body, refusal in (
            (author, people | {"consent": True}, (403, None)),
            (site, people, (409, "consent")),
            (site, {"members": [{"number": "12"}], "consent": True}, (422, "members")),
        ):
            assert problem(await api.post(f"{path}/members", json=body, headers=headers)) == refusal
        added = await api.post(f"{path}/members", json=people | {"consent": True}, headers=site)
        assert added.json() == {"added": 1, "present": 0, "unwilling": []}
        assert (await api.read("/whatsapp/windows", room=NEWS))["items"][0][
            "added_by"
        ] == "api:site"
        assert problem(await api.delete(path, headers=site))[0] == 403

        assert problem(await api.schedule(room=bob.id)) == (409, "consent")
        await api.post("/whatsapp/consent", json={"consent": True})
        await api.made("in 1 minute", room=bob.id)
        await api.patch(path, json={"template": {"name": "club"}})
        await api.made("in 1 minute", room=NEWS, text="Tea")
        await bot.run_for(minutes=1)
        assert (ada.texts, bob.last.template) == (["News: Tea Bye."], "window_reopen")

        for status in (204, 404):
            assert (await api.delete(f"{path}/members/+{ada.phone}")).status_code == status
        renamed = (await api.patch(path, json={"name": "old"})).json()
        assert (await api.read("/whatsapp/lists"))["items"] == [renamed]
        assert (renamed["room"], renamed["template"]["body"]) == ("whatsapp:list:old", ["{text}"])
        assert (await api.delete("/whatsapp/lists/old")).status_code == 409
        assert (await api.delete("/whatsapp/lists/old?force=true")).status_code == 204


async def test_a_list_as_one_of_several_rooms(any_database, clock):
    async with open_harness(any_database, clock) as bot:
        ada, bob, cy = [await bot.meet(name) for name in ("Ada", "Bob", "Cy")]
        await bot.make_list(ada)
        other = await bot.make_list(cy, name="other")
        await bot.schedule(NEWS, "in 30 hours", "Tea", also_in=(bob.id, other))
        assert "post to it too: #1" in await bot.ask(bot.admin, "lists delete other yes")
        await bot.run_for(hours=23)
        await bot.housekeep()
        assert all("Keep them coming" in each.last.buttons for each in (ada, bob, cy))
        await bot.run_for(hours=8)
        assert await bot.ask(bob, "yes") == "Tea"
        assert "Tea" not in await bot.ask(cy, "leave other")
