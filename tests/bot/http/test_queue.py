from scheduler.roles import Role
from tests.bot.http.harness import ROOM, problem

QUEUE = f"/rooms/{ROOM}/queue"


async def test_a_queue_is_set_up_filled_reordered_and_ended(api):
    assert problem(await api.post(QUEUE, json={"text": "Early"})) == (409, "slots")
    assert problem(await api.put(f"{QUEUE}/slots", json={"when": "tomorrow"})) == (422, "when")
    slots = {"when": "daily at 9am", "zone": "Berlin"}
    author = await api.token("site", Role.AUTHOR)
    assert problem(await api.put(f"{QUEUE}/slots", json=slots, headers=author))[0] == 403
    empty = (await api.put(f"{QUEUE}/slots", json=slots)).json()
    assert (empty["slots"]["zone"], empty["next_free"]) == ("Europe/Berlin", "2026-12-20T08:00:00Z")

    for text in "aabc":
        answer = await api.post(QUEUE, json={"text": text}, headers={"Idempotency-Key": text})
        assert (answer.status_code, answer.json()["queued"]) == (201, True)
    await api.post(QUEUE, data={"text": "d"}, files={"attachments": ("d.txt", b"d")})
    await api.post("/schedules/4/move", json={"position": 1})
    await api.delete("/schedules/2")
    listed = [(each["text"], each["next_at"][8:10]) for each in (await api.read(QUEUE))["items"]]
    assert listed == [("d", "20"), ("a", "21"), ("c", "22")]

    assert (await api.delete(f"{QUEUE}/slots")).status_code == 204
    assert (await api.read(QUEUE))["slots"] is None
    assert (await api.read("/schedules/1"))["queued"] is False


async def test_a_campaign_can_be_shuffled(api):
    made = await api.made("daily 9am", text=None, campaign={"texts": [*"abc"], "shuffle": True})
    assert made["campaign"]["shuffle"] is True
