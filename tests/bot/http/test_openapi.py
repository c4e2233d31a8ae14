"""Schemathesis against our own document. POSTDATE_TEST_EXAMPLES=500 makes the run a long one."""

import asyncio
import os
from collections import Counter
from datetime import timedelta

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from bot.adapters.whatsapp.window import Window
from bot.transfer.calendars import fetching
from bot.transfer.calendars.fetching import parse_url
from scheduler.outcomes import Permanent
from tests.bot.http.harness import (
    ADMIN_TOKEN,
    CHANNEL,
    ROOM,
    FakeAdapter,
    bearer,
    open_test_app,
    serving,
)
from tests.fakes.calendar import calendar, event
from tests.fakes.whatsapp.harness import open_harness

LONG = int(os.environ.get("POSTDATE_TEST_EXAMPLES", 0))
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
FEED = "https://calendar.example/club.ics"
ROOMS = [ROOM, CHANNEL]
# Values that get past the first refusal, which random strings never do.
SOUND = {
    "room": ROOMS,
    "when": ["every day at 9am 3 times", "2027-03-28T02:30:00+01:00", "every 2 hours"],
    "text": ["**Hello** {n}"],
    "zone": ["Europe/Berlin", "UTC+05:45"],
    "until": ["January 7"],
    "date": ["2026-12-25"],
    "language": ["de"],
    "template": [None],
    "version": [None],
    "url": [FEED],
}


class WithWindows(FakeAdapter):
    async def windows(self, caller, room):
        closes_at = self.clock.now() + timedelta(hours=1)
        return [
            Window(
                "whatsapp:+15550100123",
                "Ann",
                "expiring",
                closes_at,
                False,
                False,
                0,
                False,
                None,
                None,
            )
        ]


async def targets(api, operation):
    """Path parameters that name things in a state in which the operation can succeed."""
    if "/feeds/" in operation.path:
        return {"id": (await api.post("/feeds", json={"room": ROOM, "url": FEED})).json()["id"]}
    if "{name}" in operation.path:
        await api.put(f"/rooms/{ROOM}/templates/standup", json={"text": "Stand-up"})
    if operation.path.endswith(("/queue", "/move")):
        await api.put(f"/rooms/{ROOM}/queue/slots", json={"when": "every hour"})
    if operation.path.endswith("/move"):
        return {"id": (await api.post(f"/rooms/{ROOM}/queue", json={"text": "Hi"})).json()["id"]}
    if "{id}" not in operation.path:
        return {"room": ROOM, "name": "standup"}
    path = f"/schedules/{(key := (await api.made('every day at 9am'))['id'])}"
    if operation.path.endswith("/resume"):
        await api.post(f"{path}/pause")
    if "/deliveries" not in operation.path:
        return {"id": key}
    await api.run_for(seconds=10)
    if operation.path.endswith("/retry"):
        api.telegram.script[ROOM].append(Permanent("No such topic"))
    await api.post(f"{path}/send")
    await api.app.dispatcher.drain()
    return {"id": key, "delivery": (await api.read(f"{path}/deliveries"))["items"][0]["id"]}


def mend(case, path, random):
    case.path_parameters = {name: path[name] for name in case.path_parameters or ()}
    for values in (case.query, case.body):
        if isinstance(values, dict):
            for name in sorted(values.keys() & SOUND.keys()):
                values[name] = random.choice(SOUND[name])
    if case.method.upper() in ("POST", "PUT", "PATCH") and isinstance(case.body, dict):
        if case.path.endswith("/schedules"):
            case.body["when"] = (
                None if case.body.get("recurrence") else random.choice(SOUND["when"])
            )
        if case.path.endswith("/slots"):
            case.body["when"] = "every 2 hours"
        if "/feeds" in case.path:
            case.body |= {"ahead": "1h", "text": "{title}"}
            return
        has_text = case.path.endswith(("/schedules", "/queue", "{id}", "{delivery}", "{name}"))
        if has_text and "/whatsapp/" not in case.path:
            case.body["text"] = SOUND["text"][0]


def fuzz(operation, prepare, session):
    """Returns how often each status came."""
    statuses = Counter()
    cases = st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode])

    @settings(
        max_examples=LONG or (8 if operation.body else 3),
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases, st.randoms(use_true_random=True))
    def attempt(case, random):
        for mended in (False, True):
            if mended:
                mend(case, prepare(operation), random)
            answer = case.call(session=session, headers=bearer(ADMIN_TOKEN))
            case.validate_response(answer, checks=CHECKS)
            statuses[answer.status_code] += 1

    attempt()
    return statuses


@pytest.mark.timeout(3600 if LONG else 120)
@pytest.mark.parametrize("any_database", ["sqlite", *["postgres"] * bool(LONG)], indirect=True)
async def test_schemathesis_finds_no_fault(any_database, clock, monkeypatch):
    async def fetch(address, known, **limits):
        """The fuzzer's addresses are checked, but never dialled."""
        parse_url(address, allow_private=False)
        return fetching.Download(calendar(event("a", clock.now() + timedelta(9))).encode(), known)

    monkeypatch.setattr(fetching, "fetch", fetch)
    loop = asyncio.get_running_loop()

    def prepare(operation):
        return asyncio.run_coroutine_threadsafe(targets(api, operation), loop).result()

    def fuzz_all():
        schema = schemathesis.openapi.from_url(f"{api.origin}/openapi.json")
        schema.validate()
        operations = [each.ok() for each in schema.get_all_operations()]
        with requests.Session() as session:
            # The stream never ends, and WhatsApp's lists need its adapter. Both are tested apart.
            apart = ("events", "whatsapp/lists", "whatsapp/consent")
            return {
                o.label: fuzz(o, prepare, session)
                for o in operations
                if not any(map(o.path.count, apart))
            }

    limits = {"schedules_per_room": 1_000_000, "feeds_per_room": 1_000}
    async with open_test_app(any_database, clock, limits=limits) as app, serving(app) as api:
        app.adapters["whatsapp"] = WithWindows(clock, "whatsapp")
        results = await asyncio.to_thread(fuzz_all)
        await api.run_for(days=1)  # whatever was accepted can also be read back and posted

    print(*(f"{label}: {dict(statuses)}" for label, statuses in results.items()), sep="\n")
    assert len(results) > 20
    assert [label for label, statuses in results.items() if min(statuses) >= 300] == []


@pytest.mark.skipif(not LONG, reason="it starts a second server, so it is left to `make fuzz`")
@pytest.mark.timeout(3600)
async def test_schemathesis_finds_no_fault_in_whatsapps_lists(sqlite_file, clock):
    loop = asyncio.get_running_loop()

    def prepare(operation):
        making = api.post("/whatsapp/lists", json={"name": "news"})
        asyncio.run_coroutine_threadsafe(making, loop).result()
        return {"name": "news", "number": "+15550100123"}

    def fuzz_all():
        schema = schemathesis.openapi.from_url(f"{api.origin}/openapi.json")
        operations = [each.ok() for each in schema.get_all_operations()]
        with requests.Session() as session:
            return [fuzz(o, prepare, session) for o in operations if "/whatsapp/" in o.path]

    settings = {"http": {"admin_token": ADMIN_TOKEN}}
    async with open_harness(sqlite_file, clock, **settings) as bot, serving(bot.app) as api:
        results = await asyncio.to_thread(fuzz_all)
    assert len(results) == 8
    assert sum(min(statuses) < 300 for statuses in results) >= 3
