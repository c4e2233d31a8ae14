from scheduler.roles import Role
from tests.bot.http.harness import CHANNEL, ROOM, SERVER, problem

TEMPLATE = f"/rooms/{ROOM}/templates/standup"


async def test_rooms_are_listed_with_their_counts(api):
    await api.made()
    page = await api.read("/rooms", limit=2)
    listed = [(each["title"], each["active_schedules"]) for each in page["items"]]
    assert (listed, page["total"]) == ([("Club", 1), ("general", 0)], 4)


async def test_settings_are_inherited_and_shape_new_schedules(api):
    async def configure(room, **values):
        return await api.patch(f"/rooms/{room}", json=values)

    await configure(SERVER, zone="tokyo", date_order="dmy")
    assert (await api.made("3/4 9am", room=CHANNEL))["next_at"] == "2027-04-03T00:00:00Z"
    assert (await configure(CHANNEL, zone="Berlin")).json()["zone"] == "Europe/Berlin"
    assert (await configure(CHANNEL, zone=None)).json()["zone"] == "Asia/Tokyo"

    assert problem(await configure(ROOM, zone="Mars")) == (422, "zone")
    assert problem(await configure(ROOM, language="xx")) == (422, "language")
    author = await api.token("site", Role.AUTHOR)
    assert (await api.read(f"/rooms/{ROOM}", author))["role"] == "author"
    assert problem(await api.patch(f"/rooms/{ROOM}", json={"tidy": True}, headers=author))[0] == 403


async def test_schedules_follow_a_template(api):
    assert problem(await api.get(TEMPLATE)) == (404, "name")
    assert problem(await api.put(TEMPLATE, json={"text": ""})) == (422, "text")
    await api.put(TEMPLATE, json={"text": "Stand-up"})
    assert (await api.made(text=None, template="Standup"))["text"] == "Stand-up"

    files = {"attachments": ("agenda.txt", b"1. Coffee")}
    saved = (await api.put(TEMPLATE, data={"text": "Sit-down"}, files=files)).json()
    assert (saved["schedules"], saved["attachments"][0]["name"]) == ([1], "agenda.txt")
    listed = (await api.read(f"/rooms/{ROOM}/templates"))["items"]
    assert [(each["name"], each["text"]) for each in listed] == [("standup", "Sit-down")]

    assert problem(await api.delete(TEMPLATE)) == (409, "name")
    assert (await api.delete(f"{TEMPLATE}?force=true")).status_code == 204
    kept = await api.read("/schedules/1")
    assert (kept["text"], kept["template"]) == ("Sit-down", None)
