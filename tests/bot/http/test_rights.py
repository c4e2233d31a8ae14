import re

from sqlalchemy import select

from bot.http import tokens
from scheduler.roles import Role
from scheduler.store import StoreUnavailable
from storage import tables
from tests.bot.http.harness import CHANNEL, OTHER, ROOM, SERVER, bearer, open_api, problem


async def test_every_operation_needs_a_token(api):
    await api.made()
    paths = (await api.read(f"{api.origin}/openapi.json"))["paths"]
    operations = [(m, path) for path in paths if path.startswith("/api") for m in paths[path]]
    assert len(operations) > 20
    for method, path in operations:
        for header in ("", "Bearer", "Bearer wrong", "Basic YTpi", "Bearer é".encode()):
            url = api.origin + re.sub(r"{\w+}", "1", path)
            answer = await api.request(method, url, headers={"Authorization": header})
            assert problem(answer) == (401, "Authorization")
            assert answer.headers["www-authenticate"] == "Bearer"


async def test_there_is_no_api_without_any_token(any_database, clock):
    async with open_api(any_database, clock, http=None) as api:

        async def statuses(headers):
            paths = ("/api/v1/schedules", "/openapi.json", "/docs", "/healthz")
            return [(await api.get(api.origin + p, headers=headers)).status_code for p in paths]

        assert await statuses({"Authorization": "Bearer "}) == [404, 404, 404, 200]
        site = await api.token("site", Role.MEMBER)
        assert await statuses(site) == [200, 200, 200, 200]
        assert await statuses(bearer("")) == [401, 200, 200, 200]
        await tokens.revoke(api.app.database, "site")
        assert await statuses(site) == [404, 404, 404, 200]


async def test_only_a_digest_is_stored(api):
    secret = (await api.token("site", Role.MEMBER))["Authorization"].removeprefix("Bearer pd_")
    async with api.app.database.read() as tx:
        row = (await tx.connection.execute(select(tables.tokens))).one()
    assert secret not in str(row)
    assert problem(await api.get("/rooms", headers=bearer(row.digest)))[0] == 401


async def test_roles(api):
    member, author, moderator = [
        await api.token(str(role), role) for role in (Role.MEMBER, Role.AUTHOR, Role.MODERATOR)
    ]
    await api.made(options={"private": True}, text="Surprise")

    assert problem(await api.schedule(headers=member))[0] == 403
    for headers in (member, author):
        seen = await api.read("/schedules/1", headers)
        assert (seen["text"], seen["veiled"]) == ("", True)
        assert await api.read("/schedules/count", headers, words="surprise") == {"count": 0}
        for method, path in (("DELETE", ""), ("POST", "/send"), ("GET", "/deliveries")):
            answer = await api.request(method, f"/schedules/1{path}", headers=headers)
            assert problem(answer)[0] == 403
        assert problem(await api.get("/events", headers=headers))[0] == 403

    assert (await api.made(headers=author))["author"] == "api:author"
    assert (await api.post("/schedules/2/pause", headers=author)).is_success
    assert (await api.delete("/schedules/1", headers=moderator)).json()["text"] == "Surprise"


async def test_other_rooms_seem_not_to_exist(api):
    site = await api.token("site", Role.ADMIN, ROOM, SERVER)
    for room in (OTHER, ROOM, CHANNEL):
        await api.made(room=room)

    assert [each["id"] for each in (await api.read("/schedules", site))["items"]] == [2, 3]
    rooms = (await api.read("/rooms", site))["items"]
    assert {each["id"] for each in rooms} == {ROOM, SERVER, CHANNEL}
    for path in (f"/rooms/{OTHER}", f"/schedules?room={OTHER}", f"/events?room={OTHER}"):
        assert problem(await api.get(path, headers=site)) == (404, "room")
    assert problem(await api.schedule(room=OTHER, headers=site)) == (422, "room")
    move = await api.patch("/schedules/2", json={"room": OTHER}, headers=site)
    assert problem(move) == (422, "room")

    hidden = await api.get("/schedules/1", headers=site)
    await api.delete("/schedules/1?purge=true")
    assert (hidden.status_code, hidden.text) == (404, (await api.get("/schedules/1")).text)


async def test_only_stored_tokens_changes_are_limited(sqlite_file, clock):
    async with open_api(sqlite_file, clock, limits={"commands_per_minute": 2}) as api:
        site, other = await api.token("site", Role.ADMIN), await api.token("other", Role.AUTHOR)
        for headers in (site, site, other, None, None, None):
            await api.made(headers=headers)
        refused = await api.schedule(headers=site)
        assert problem(refused) == (429, None)
        assert await api.read("/schedules/count", site) == {"count": 6}
        clock.advance(seconds=int(refused.headers["retry-after"]))
        await api.made(headers=site)


async def test_the_frameworks_errors_and_faults_have_the_same_shape(api, monkeypatch):
    assert problem(await api.get("/nothing")) == (404, None)
    assert problem(await api.get("/schedules/twelve")) == (422, "id")
    assert problem(await api.get(f"/schedules/{2**70}")) == (404, "id")
    wrong_method = await api.put("/schedules/1")
    assert problem(wrong_method) == (405, None)
    assert set(wrong_method.headers["allow"].split(", ")) == {"GET", "PATCH", "DELETE"}

    for error, status in ((StoreUnavailable("db.internal"), 503), (KeyError("db.internal"), 500)):

        def fail(error=error):
            raise error

        monkeypatch.setattr(api.app.database, "read", fail)
        answer = await api.get("/schedules")
        assert problem(answer) == (status, None)
        assert "db.internal" not in answer.text
        assert ("retry-after" in answer.headers) == (status == 503)


async def test_a_token_follows_its_room_to_a_new_id(api):
    site = await api.token("site", Role.AUTHOR, ROOM, CHANNEL)
    await api.made(headers=site)
    await api.app.service.rooms.move(ROOM, "telegram:-100999")
    assert (await api.read("/schedules/1", site))["room"] == "telegram:-100999"
    (token,) = await tokens.stored(api.app.database)
    assert token.permit.rooms == {"telegram:-100999", CHANNEL}
