import json

import pytest

from scheduler.limits import MB
from tests.bot.http.harness import ROOM, bearer, open_api, problem

FIELDS = {"room": ROOM, "when": "tomorrow 9am"}
FORM = {"content-type": "multipart/form-data; boundary=x"}


def upload(*files):
    return [("attachments", each) for each in files]


async def test_a_form_with_files_is_posted_intact(api):
    fields = FIELDS | {"text": "Zoë\r\n123", "title": "42", "options": '{"silent": true}'}
    files = upload(
        ("poster.png", b"\x89PNG\r\n", "application/octet-stream"),
        ("../../notes ü.pdf", b"%PDF", "application/pdf"),
    )
    made = (await api.post("/schedules", data=fields, files=files)).json()
    assert (made["text"], made["title"], made["options"]["silent"]) == ("Zoë\n123", "42", True)
    assert made["attachments"] == [
        {"name": "poster.png", "kind": "photo", "media_type": "image/png", "size": 6},
        {"name": "notes ü.pdf", "kind": "document", "media_type": "application/pdf", "size": 4},
    ]

    change = {"remove_attachments": "[0]", "version": "1"}
    assert (await api.patch("/schedules/1", data=change, files=upload(("b", b"B")))).is_success
    await api.run_for(days=1)
    ((_, job),) = api.telegram.posted
    assert [await each.read() for each in job.post.content.attachments] == [b"%PDF", b"B"]


async def test_wrong_forms(api):
    async def refusal(files, **fields):
        return problem(await api.post("/schedules", data=FIELDS | fields, files=files))

    one = upload(("a.txt", b"a"))
    assert await refusal({"file": ("a.txt", b"a")}) == (422, "file")
    assert await refusal(upload(("a.txt", b""))) == (422, "attachments")
    assert await refusal(one * 16) == (422, "attachments")
    assert await refusal(one, attachments="a.txt") == (422, "attachments")
    assert await refusal(one, options="silent") == (422, "options")
    assert await refusal(one, text=["a", "b"]) == (422, "text")
    for headers in (FORM, {"content-type": "multipart/form-data"}):
        assert problem(await api.post("/schedules", content=b"?", headers=headers)) == (422, "body")


async def test_a_form_that_is_cut_short_stores_nothing(api):
    whole = api.build_request(
        "POST", "/schedules", data=FIELDS | {"text": "A"}, files=upload(("a.txt", b"a" * 500))
    )
    headers = {"content-type": whole.headers["content-type"]}
    answer = await api.post("/schedules", content=whole.read()[:-200], headers=headers)
    assert problem(answer) == (422, "body")


async def test_json_is_read_whatever_it_is_labelled(api):
    body = json.dumps(FIELDS | {"text": "Zoë"}, ensure_ascii=False)
    as_curl_does = {"content-type": "application/x-www-form-urlencoded"}
    answer = await api.post("/schedules", content=body.encode("utf-8-sig"), headers=as_curl_does)
    assert answer.json()["text"] == "Zoë"


async def test_what_is_not_a_json_object_is_refused(api):
    for body in (b"", b"{", b"[]", b"null", b"\xff", b'{"text": "\\ud800"}', b"[" * 10_000):
        assert problem(await api.post("/schedules", content=body)) == (422, "body"), body


async def test_size_limits_stop_the_reading(sqlite_file, clock):
    taken = 0

    async def endless(start=b""):
        nonlocal taken
        taken = 0
        yield start
        while True:
            taken += 1
            yield b" " * MB

    async with open_api(sqlite_file, clock, limits={"attachments": 2, "attachment_mb": 1}) as api:
        assert problem(await api.post("/schedules", content=endless())) == (413, "body")
        assert taken == 3

        part = b'--x\r\nContent-Disposition: form-data; name="attachments"; filename="a"\r\n\r\n'
        answer = await api.post("/schedules", content=endless(part), headers=FORM)
        assert (problem(answer), taken) == ((413, "body"), 4)

        taken = 0
        declared = {"content-length": str(3 * MB)}
        answer = await api.post("/schedules", content=endless(), headers=declared)
        assert (problem(answer), taken) == ((413, "body"), 0)

        answer = await api.post("/schedules", content=endless(), headers=bearer("wrong"))
        assert (problem(answer), taken) == ((401, "Authorization"), 0)

        answer = await api.post("/schedules", data=FIELDS, files=upload(("a", b"a" * (MB + 1))))
        assert problem(answer) == (413, "attachments")


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"title": "x" * 1_000_000}, "title"),
        ({"embeds": [{"description": "x" * 50_000}]}, "embeds.0.description"),
        ({"options": {"buttons": [{"x": 1}] * 100_001}}, "options.buttons"),
        ({"options": {"buttons": [{"x": 1}] * 101}}, "options.buttons"),
        ({"options": {"delete_after": "1h " * 100}}, "options.delete_after"),
        ({"options": {"x" * 201: 1}}, "options"),
        ({"embeds": json.loads("[" * 100 + "]" * 100)}, "embeds" + ".0" * 31),
    ],
    ids=["text", "inner text", "values", "list", "duration", "name", "depth"],
)
async def test_every_value_has_a_length_a_count_and_a_depth(api, fields, field):
    assert problem(await api.schedule(**fields)) == (422, field)
