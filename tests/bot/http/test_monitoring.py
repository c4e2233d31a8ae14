from datetime import timedelta

from prometheus_client.parser import text_string_to_metric_families

from bot.chat import Figure
from scheduler.outcomes import Held, Permanent, Throttled, Unreachable
from scheduler.store import StoreUnavailable
from tests.bot.http.harness import CHANNEL, OTHER, ROOM

NO_TOKEN = {"Authorization": ""}


async def scrape(api):
    """Values by the series' name, followed by its labels' values in the order of their names."""
    text = (await api.get(f"{api.origin}/metrics", headers=NO_TOKEN)).text
    assert not any(each in text for each in (ROOM, OTHER, CHANNEL, "Hello", "Club"))
    return {
        " ".join([name, *(labels[key] for key in sorted(labels))]).removeprefix("postdate_"): value
        for family in text_string_to_metric_families(text)
        for name, labels, value, *_ in family.samples
    }


async def test_health_fails_while_the_dispatcher_is_stuck(api):
    async def health():
        answer = await api.get(f"{api.origin}/healthz", headers=NO_TOKEN)
        return answer.status_code, answer.json()["status"]

    api.clock.advance(seconds=30)
    assert await health() == (200, "ok")
    api.clock.advance(seconds=1)
    assert await health() == (503, "stuck")
    assert (await api.head(f"{api.origin}/healthz")).status_code == 503
    await api.app.dispatcher.step()
    assert await health() == (200, "ok")


async def test_metrics_tell_what_happened(api):
    async def figures():
        return [Figure("reply_rate", "Replies after a template", 0.25, ratio=True)]

    api.telegram.figures = figures
    tomorrow = api.clock.now() + timedelta(days=1)
    api.telegram.script[ROOM].extend([Throttled(2)])
    api.telegram.script[OTHER].extend([Permanent("Gone"), Held("Closed", tomorrow)])
    api.app.adapters["discord"].script[CHANNEL].extend([Unreachable("Down")] * 100)
    for room in (ROOM, OTHER, OTHER, CHANNEL):
        await api.made("in 1 minute", room=room)
    await api.run_for(seconds=90)

    expected = {
        "outcomes_total post sent telegram": 1,
        "outcomes_total post throttled telegram": 1,
        "outcomes_total post permanent telegram": 1,
        "outcomes_total post sent discord": 0,
        "lateness_seconds_count telegram": 1,
        "lateness_seconds_sum telegram": 2,
        "backlog telegram held": 1,
        "backlog telegram queued": 0,
        "backlog discord queued": 1,
        "backlog_age_seconds discord": 30,
        "undelivered telegram failed": 1,
        "platform_up telegram": 1,
        "platform_up discord": 0,
        "telegram_reply_rate": 0.25,
        "database_up": 1,
    }
    found = await scrape(api)
    assert {name: found.get(name) for name in expected} == expected


async def test_metrics_answer_without_the_database(api, monkeypatch):
    def fail():
        raise StoreUnavailable("locked")

    await scrape(api)
    monkeypatch.setattr(api.app.database, "read", fail)
    api.clock.advance(seconds=40)
    found = await scrape(api)
    assert (found["database_up"], found["dispatcher_age_seconds"]) == (0, 40)
    assert "backlog telegram queued" not in found
