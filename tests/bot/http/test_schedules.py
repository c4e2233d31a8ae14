import asyncio
import json

import pytest

from scheduler.content import Content
from scheduler.outcomes import Permanent, Sent
from scheduler.roles import Caller, Permit, Role
from scheduler.service import Change
from scheduler.text import Text
from tests.bot.http.harness import CHANNEL, OTHER, ROOM, SERVER, open_api, problem

DAILY = "every day at 9am"


async def test_a_schedule_is_made_posted_and_recorded(any_database, clock):
    async with open_api(any_database, clock, timezone="Europe/Berlin") as api:
        answer = await api.schedule("tomorrow 9am", text="Rent is due")
        made = answer.json()
        assert (answer.status_code, answer.headers["location"]) == (201, "/api/v1/schedules/1")
        expected = {
            "id": 1,
            "room": ROOM,
            "status": "scheduled",
            "kind": "once",
            "text": "Rent is due",
            "zone": "Europe/Berlin",
            "next_at": "2026-12-20T08:00:00Z",
            "send_count": 0,
            "author": "api:admin",
        }
        assert {name: made[name] for name in expected} == expected

        await api.run_for(days=1)
        assert api.telegram.texts(ROOM) == ["Rent is due"]
        done = await api.read("/schedules/1")
        assert (done["status"], done["send_count"], done["next_at"]) == ("completed", 1, None)
        page = await api.read("/schedules/1/deliveries")
        (sent,) = page["items"]
        assert (page["total"], sent["state"], sent["message_ids"]) == (1, "sent", ["1"])
        assert sent["sent_at"] == "2026-12-20T08:00:00Z"


async def test_ways_to_say_when(api):
    async def timing(when, **fields):
        made = await api.made(when, **fields)
        return made["next_at"], made["zone"]

    assert await timing("2026-12-20T09:00:00+01:00") == ("2026-12-20T08:00:00Z", "UTC")
    assert await timing("2026-12-20T09:00:00.250Z", zone="Tokyo") == (
        "2026-12-20T09:00:00.250000Z",
        "Asia/Tokyo",
    )
    assert await timing("2026-12-20T09:00", zone="Tokyo") == ("2026-12-20T00:00:00Z", "Asia/Tokyo")
    assert await timing("tomorrow 9am Europe/Berlin", zone="Tokyo") == (
        "2026-12-20T08:00:00Z",
        "Europe/Berlin",
    )


async def test_structured_recurrence(api):
    async def series(**recurrence):
        made = await api.made(None, recurrence=recurrence, zone="Europe/Berlin")
        again = await api.made(made["when"], zone=made["zone"])
        assert again["upcoming"] == made["upcoming"]
        return [each[:16] for each in made["upcoming"]], made["total"]

    assert await series(
        frequency="weekly", interval=2, weekdays=["tue"], time="18:30", count=2
    ) == (
        ["2026-12-22T17:30", "2027-01-05T17:30"],
        2,
    )
    assert await series(frequency="monthly", day_of_month=31, until="2027-03-31") == (
        ["2026-12-31T08:00", "2027-01-31T08:00", "2027-02-28T08:00", "2027-03-31T07:00"],
        4,
    )
    upcoming, total = await series(frequency="daily", time="7:05", start="2027-01-10")
    assert (upcoming[0], total) == ("2027-01-10T06:05", None)


async def test_wrong_input_names_its_field_and_stores_nothing(api):
    def series(**recurrence):
        return {"when": None, "recurrence": {"frequency": "daily"} | recurrence}

    cases = [
        ("when", {"when": "2020-01-01T09:00:00Z"}),
        ("when", {"when": "0001-01-01T00:00:00+14:00"}),
        ("when", {"when": "2999-01-01T00:00:00Z"}),
        ("when", {"when": "whenever"}),
        ("when", {"when": "every 5 seconds"}),
        ("when", {"when": None}),
        ("when", {"when": 1_800_000_000}),
        ("text", {"text": " \n"}),
        ("text", {"text": "a\0b"}),
        ("text", {"text": "x" * 40_001}),
        ("zone", {"zone": "Mars/Olympus"}),
        ("room", {"room": "telegram:-1"}),
        ("room", {"room": SERVER}),
        ("room", {"room": None}),
        ("status", {"status": "completed"}),
        ("txet", {"txet": "Hello"}),
        ("recurrence", {"recurrence": {"frequency": "daily"}}),
        ("recurrence", series(until="2020-01-01")),
        ("recurrence.frequency", series(frequency="fortnightly")),
        ("recurrence.interval", series(interval=0)),
        ("recurrence.interval", series(interval=True)),
        ("recurrence.time", series(time="24:00")),
        ("recurrence.until", series(until="2027-02-30")),
        ("recurrence.day_of_month", series(day_of_month=3)),
        ("template", {"template": "standup"}),
        ("template", {"template": "standup", "text": None}),
        ("embeds.0", {"embeds": [{}]}),
        ("embeds.0.colour", {"embeds": [{"title": "Hi", "colour": 1}]}),
        ("options", {"options": []}),
        ("options.delete_after", {"options": {"delete_after": "soon"}}),
        ("options.delete_after", {"options": {"delete_after": "20000 days"}}),
        ("options.late_limit", {"options": {"late_limit": -5}}),
        ("options.buttons", {"options": {"buttons": [{"label": "Go", "url": "javascript:1"}]}}),
        ("campaign", {"when": f"{DAILY} 3 times", "campaign": {"texts": ["a", "b"]}}),
    ]
    for field, fields in cases:
        assert problem(await api.schedule(**fields)) == (422, field), fields
    assert await api.read("/schedules/count") == {"count": 0}


async def test_an_ambiguous_phrase_offers_readings_that_work(api):
    answer = await api.schedule("3/4 9am")
    assert problem(answer) == (422, "when")
    days = {
        (await api.made(each["when"]))["next_at"][:10]
        for each in answer.json()["error"]["readings"]
    }
    assert days == {"2027-03-04", "2027-04-03"}


async def test_everything_that_is_set_is_posted_and_read_back(api):
    fields = {
        "room": CHANNEL,
        "title": "Drive",
        "embeds": [{"title": "Goal", "fields": [{"name": "Raised", "value": "5"}]}],
        "whatsapp_template": {
            "name": "drive",
            "language": "en",
            "header": [],
            "body": ["{name}"],
            "buttons": [],
        },
    }
    buttons = [{"label": "Give", "url": "https://example.org/"}]
    made = await api.made(
        f"{DAILY} 2 times",
        text=None,
        campaign={"texts": ["**One**", "Two"], "free_form": True},
        options={"silent": True, "delete_after": "2h", "late_limit": 90, "buttons": buttons},
        **fields,
    )
    assert {name: made[name] for name in fields} == fields
    assert made["campaign"]["texts"] == ["**One**", "Two"]
    options = made["options"]
    assert (options["delete_after"], options["late_limit"]) == (7200, 90)
    assert options["buttons"] == buttons

    await api.run_for(days=1)
    ((_, job),) = api.app.adapters["discord"].posted
    assert job.post.content.text == Text.written_in("discord", "**One**")
    assert job.post.silent


async def test_a_topic(api):
    assert (await api.made(room=f"{ROOM}/7"))["room"] == f"{ROOM}/7"
    await api.run_for(days=1)
    assert [job.delivery.thread for _, job in api.telegram.posted] == ["7"]


async def test_listing_filters_orders_and_pages(api):
    site = await api.token("site", Role.AUTHOR)
    await api.made("in 3 days", text="Game night")
    await api.made(DAILY, headers=site)
    await api.made("in 2 days", room=OTHER)
    await api.made("in 1 hour", room=CHANNEL)
    await api.delete("/schedules/3")

    async def ids(**filters):
        page = await api.read("/schedules", **filters)
        assert await api.read("/schedules/count", **filters) == {"count": page["total"]}
        return [each["id"] for each in page["items"]]

    assert await ids() == [4, 2, 1, 3]
    assert await ids(room=ROOM) == [2, 1]
    assert await ids(room=SERVER) == [4]
    assert await ids(status=["cancelled", "paused"]) == [3]
    assert await ids(kind="recurring") == await ids(author="api:site") == [2]
    assert await ids(words="NIGHT game") == [1]
    page = await api.read("/schedules", order="-id", offset=1, limit=2)
    assert ([each["id"] for each in page["items"]], page["total"]) == ([3, 2], 4)

    for query, expected in {
        "room=telegram:-1": (404, "room"),
        "room=%00": (422, "room"),
        "stauts=paused": (422, "stauts"),
        "status=done": (422, "status"),
        "limit=201": (422, "limit"),
    }.items():
        assert problem(await api.get(f"/schedules?{query}")) == expected


async def test_editing_changes_only_what_is_named(api):
    options = {"silent": True, "delete_after": 60}
    before = await api.made(DAILY, title="Daily", zone="Tokyo", options=options)

    async def edit(**change):
        answer = await api.patch("/schedules/1", json=change)
        assert answer.status_code == 200, answer.text
        after = answer.json()
        changed = {name: after[name] for name in after if after[name] != before[name]}
        before.update(after)
        return {name: changed[name] for name in changed.keys() - {"version", "changed_at", "notes"}}

    assert await edit(text="Changed", title=None) == {"text": "Changed"}
    assert await edit(room=OTHER, title="") == {"room": OTHER, "title": ""}
    options = (await edit(options={"pin": True, "delete_after": None}))["options"]
    assert (options["silent"], options["pin"], options["delete_after"]) == (True, True, None)
    assert (await edit(when="every day at 10am"))["next_at"] == "2026-12-20T01:00:00Z"
    assert (await edit(zone="UTC"))["next_at"] == "2026-12-20T10:00:00Z"
    own = await edit(occurrence={"number": 2, "text": "Second"})
    assert own["campaign"]["edited"] == {"2": "Second"}
    assert (await edit(campaign={"target": "500"}))["campaign"]["edited"] == {"2": "Second"}


async def test_edits_that_are_refused(api):
    await api.made()

    async def refusal(**change):
        return problem(await api.patch("/schedules/1", json=change))

    assert (await api.patch("/schedules/1", json={"text": "A", "version": 1})).json()[
        "version"
    ] == 2
    assert await refusal(text="B", version=1) == (409, "version")
    assert await refusal(status="paused") == (422, "status")
    assert await refusal(when="2020-01-01T00:00Z") == (422, "when")
    assert await refusal(text="") == (422, "text")
    assert await refusal(room="telegram:-1") == (422, "room")
    assert await refusal(remove_attachments=[0]) == (422, "remove_attachments")
    assert await refusal() == (422, "body")
    await api.run_for(days=1)
    assert await refusal(text="Too late") == (409, None)
    assert api.telegram.texts() == ["A"]


@pytest.mark.parametrize(("room", "shown"), [(ROOM, "Hi"), (CHANNEL, "**Hi**")])
async def test_sending_a_text_back_keeps_the_styles_from_chat(api, room, shown):
    await api.made(room=room)
    service, bold = api.app.service, Text("Hi").styled("bold")
    caller = Caller("telegram:1", "Ann", api.clock.now(), permit=Permit(Role.ADMIN))
    await service.schedules.edit(caller, 1, Change(content=Content(bold)))

    assert (await api.read("/schedules/1"))["text"] == shown
    assert (await api.patch("/schedules/1", json={"text": shown, "title": "T"})).is_success
    assert (await service.lookup.get(caller, 1)).message.content.text == bold


async def test_pause_resume_skip_and_send(api):
    await api.made(DAILY)

    async def act(action, **body):
        return await api.post(f"/schedules/1/{action}", json=body or None)

    assert (await act("pause")).json()["status"] == "paused"
    assert problem(await act("pause")) == (409, None)
    assert (await act("resume")).json()["next_at"] == "2026-12-20T09:00:00Z"
    assert (await act("skip")).json()["next_at"] == "2026-12-21T09:00:00Z"
    assert "2026-12-25T09:00:00Z" in (await act("skip", date="friday")).json()["skips"]
    assert problem(await act("skip", date="never")) == (422, "date")
    assert problem(await act("pause", until=DAILY)) == (422, "until")
    assert problem(await act("pause", until="2020-01-01T00:00Z")) == (422, "until")
    assert problem(await act("send", text="Other words")) == (422, "body")

    await act("send")
    await api.run_for(minutes=1)
    assert api.telegram.texts() == ["Hello"]
    paused = (await act("pause", until="2026-12-24T00:00:00Z")).json()
    assert paused["resume_at"] == "2026-12-24T00:00:00Z"
    await api.run_for(days=7)
    assert [at.day for at, _ in api.telegram.posted] == [19, 24, 26]
    page = await api.read("/schedules/1/deliveries", offset=1, limit=2)
    assert ([each["state"] for each in page["items"]], page["total"]) == (["skipped", "sent"], 5)


async def test_a_failed_delivery_shows_why_and_can_be_retried(api):
    api.telegram.script[ROOM].append(Permanent("The topic is closed"))
    await api.made("in 1 minute")
    await api.run_for(minutes=2)
    (failed,) = (await api.read("/schedules/1/deliveries"))["items"]
    assert (failed["state"], failed["reason"]) == ("failed", "The topic is closed")

    assert (await api.post(f"/schedules/1/deliveries/{failed['id']}/retry")).is_success
    await api.run_for(minutes=1)
    assert api.telegram.texts() == ["Hello"]


async def test_cancelling_keeps_the_record_and_purging_erases_it_with_its_files(api):
    fields = {"room": ROOM, "when": "tomorrow 9am"}
    await api.post("/schedules", data=fields, files={"attachments": ("a.txt", b"secret")})
    caller = Caller("telegram:1", "Ann", api.clock.now(), permit=Permit(Role.ADMIN))
    digests = (await api.app.service.lookup.get(caller, 1)).message.content.digests

    async def files():
        async with api.app.database.read() as tx:
            return len(await tx.files.sizes(digests))

    assert (await api.delete("/schedules/1")).json()["status"] == "cancelled"
    assert problem(await api.delete("/schedules/1")) == (409, None)
    assert await files() == 1
    assert (await api.delete("/schedules/1?purge=true")).is_success
    assert problem(await api.get("/schedules/1")) == (404, "id")
    assert await files() == 0


async def test_a_cancel_says_when_the_post_was_already_leaving(api):
    answer = api.telegram.hang(ROOM)
    await api.made("in 1 minute")
    api.clock.advance(minutes=1)
    while not api.telegram.requests:
        await api.app.dispatcher.step()
    assert (await api.delete("/schedules/1")).json()["leaving"] is True
    answer.set_result(Sent())
    await api.app.dispatcher.drain()


class TestIdempotencyKey:
    KEY = {"Idempotency-Key": "order-17"}  # noqa: RUF012

    async def test_a_replay_gives_the_same_schedule_even_once_it_is_posted(self, api):
        body = {"room": ROOM, "when": "2026-12-19T13:00:00Z", "text": "Hello"}
        first = await api.post("/schedules", json=body, headers=self.KEY)
        await api.run_for(hours=2)
        reordered = json.dumps(body, sort_keys=True, indent=2)
        again = await api.post("/schedules", content=reordered, headers=self.KEY)
        assert (again.status_code, again.json()["id"]) == (201, first.json()["id"])
        assert "idempotent-replayed" in set(again.headers) - set(first.headers)
        assert await api.read("/schedules/count") == {"count": 1}

    async def test_another_body_or_file_is_refused(self, api):
        async def send(text, data):
            fields = {"room": ROOM, "when": "tomorrow 9am", "text": text}
            files = {"attachments": ("a.txt", data)}
            return await api.post("/schedules", data=fields, files=files, headers=self.KEY)

        assert (await send("A", b"1")).json()["attachments"][0]["size"] == 1
        assert (await send("A", b"1")).json()["id"] == 1
        assert problem(await send("B", b"1")) == (422, "Idempotency-Key")
        assert problem(await send("A", b"2")) == (422, "Idempotency-Key")

    async def test_a_refused_request_does_not_use_the_key_up(self, api):
        assert problem(await api.schedule("whenever", self.KEY)) == (422, "when")
        assert (await api.made(headers=self.KEY))["id"] == 1

    async def test_each_token_has_its_own_keys(self, api):
        site = await api.token("site", Role.MODERATOR)
        assert (await api.made(headers=self.KEY))["id"] == 1
        assert (await api.made(headers=self.KEY | site))["id"] == 2

    async def test_it_outlasts_the_history(self, api):
        await api.made(DAILY, self.KEY)
        api.clock.advance(days=91)
        await api.app.service.outbox.prune()
        assert (await api.made(DAILY, self.KEY))["id"] == 1

    async def test_racing_requests_make_one_schedule(self, any_database, clock):
        async with open_api(any_database, clock) as api:
            racing = [api.schedule(headers=self.KEY, text=text) for text in "AAABBB"]
            answers = await asyncio.gather(*racing)
            (stored,) = (await api.read("/schedules"))["items"]
        statuses = [201 if text == stored["text"] else 422 for text in "AAABBB"]
        assert [each.status_code for each in answers] == statuses

    async def test_an_action_is_carried_out_once(self, api):
        await api.made(DAILY)
        for action in ("skip", "skip", "send", "send"):
            assert (await api.post(f"/schedules/1/{action}", headers=self.KEY)).is_success
        await api.run_for(minutes=1)
        assert len((await api.read("/schedules/1"))["skips"]) == 1
        assert api.telegram.texts() == ["Hello"]
