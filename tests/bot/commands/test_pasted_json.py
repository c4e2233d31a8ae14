"""Pasted JSON is never posted as text, whichever command it is given to."""

import json
from datetime import timedelta

import pytest

from bot.content.markup import embed_text
from scheduler.codec import to_json
from tests.bot.commands.talk import FORMS

SECRET = "https://discord.com/api/webhooks/123456789012345678/s3cr3t-token"
LINK = {"type": 2, "style": 5, "label": "Form", "url": "https://example.org/form"}
MESSAGE = {"content": "Hi", "components": [{"type": 1, "components": [LINK]}], "flags": 4096}


def backup(*messages):
    inner = {"messages": [{"data": each} for each in messages], "targets": [{"url": SECRET}]}
    return json.dumps({"version": 7, "backups": [inner]})


@pytest.mark.parametrize(
    "source",
    [
        json.dumps(MESSAGE),
        f"```json\n{json.dumps(MESSAGE, indent=2)}\n```",
        f"```js\n{json.dumps(MESSAGE)}",
        f"\ufeff{json.dumps(MESSAGE)}",
        json.dumps([MESSAGE]),
        json.dumps({"message": MESSAGE, "webhookUrl": SECRET}),
        backup(MESSAGE),
    ],
)
@pytest.mark.parametrize("command", ["/schedule in 1h", "/edit 1 text"])
async def test_a_message_is_read_from_each_wrapping(world, mod, command, source):
    if command.startswith("/edit"):
        await world.schedule("in 1h")
    reply = await mod.say(f"{command} {source}")
    message = (await world.get(1)).message
    assert (message.content.text.plain, message.options.silent) == ("Hi", True)
    assert [each.url for each in message.options.buttons] == [LINK["url"]]
    assert "s3cr3t" not in reply + to_json(message)
    assert ("I did not use" in reply) == (SECRET in source)


@pytest.mark.parametrize(
    ("data", "shown"),
    [
        ({"title": "News", "color": 5}, "News"),
        ([{"description": "Soon"}], "Soon"),
        ({"title": "News", "colour": 5, "provider": {"name": "Club"}}, "News"),
        ({"footer": {"text": "Soon"}}, "Soon"),
        (LINK, "Form"),
        ({"components": MESSAGE["components"]}, "Form"),
        ({"embed": {"title": "News"}}, "News"),
        ({"type": 17, "components": [{"type": 10, "content": "# News"}]}, "News"),
        ({"flags": 32768, "components": [{"type": 1, "components": [LINK]}]}, "Form"),
    ],
)
async def test_embeds_and_components_alone_are_read_too(world, mod, data, shown):
    await mod.say(f"/schedule in 1h {json.dumps(data)}")
    content = (await world.get(1)).message.content
    assert (content.text.plain, embed_text(content.embeds[0]).plain) == ("", shown)


@pytest.mark.parametrize("is_alone", [False, True])
async def test_a_poll_is_read(world, mod, is_alone):
    answers = [{"poll_media": {"text": each}} for each in "AB"]
    poll = {"question": {"text": "Which?"}, "answers": answers, "duration": 2}
    await mod.say(f"/schedule in 1h {json.dumps(poll if is_alone else {'poll': poll})}")
    read = (await world.get(1)).message.content.poll
    assert (read.answers, read.open_for) == (("A", "B"), timedelta(hours=2))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (backup(MESSAGE, MESSAGE), "2 messages, as a Discohook backup"),
        (backup(), "secret address"),
        (f"Here it is: {backup(MESSAGE)}", "secret address"),
        (backup(MESSAGE)[:-5], "not valid JSON"),
        ("{“content”: “Hi”}", "not valid JSON"),
        ('{"blocks": [{"type": "section"}]}', "Slack Block Kit"),
        ('{"text": "Hi", "reply_markup": {}}', "Telegram Bot API"),
        ('{"text": "Hi", "channel": "#general"}', "Slack"),
        ('{"type": "AdaptiveCard", "body": []}', "Adaptive Card"),
        ('{"cardsV2": []}', "Google Chat"),
        ('{content: "Hi", embeds: []}', "not valid JSON"),
        ('// From a tool\n{"content": "Hi"}', "not valid JSON"),
        ("{«content»: «Hi»}", "not valid JSON"),
        (json.dumps({"targets": [SECRET]}), "secret address"),
        (f"{{hook: '{SECRET}'}}", "secret address"),
        (json.dumps({"embeds": [{"title": "News", "url": SECRET}]}), "secret address"),
        ('{"username": "Herald", "avatar_url": "https://example.org/a.png"}', "nothing in it"),
        ('{"version": 8, "backups": []}', "nothing in it"),
        ('{"content": 5}', '"content" does not hold'),
        ('{"content": "", "embeds": null}', "nothing in it"),
    ],
)
async def test_the_rest_is_refused_by_name(mod, source, cause):
    reply = await mod.say(f"/schedule in 1h | {source}")
    assert (cause in reply, "s3cr3t" in reply, mod.last.refused) == (True, False, True)


@pytest.mark.parametrize(
    "text", ['{"login": "ana", "avatar_url": ""}', "{date} is near, title: open", "[1, 2]"]
)
async def test_what_describes_no_message_stays_text(world, mod, text):
    await mod.say(f"/schedule in 1h | {text}")
    assert (await world.get(1)).message.content.text.plain == text


async def test_a_poll_refuses_it(mod):
    assert "only text can go here" in await mod.say(f"/poll in 1h | {backup(MESSAGE)} | A | B")


async def test_a_campaign_refuses_it_and_a_kept_form_forgets_the_address(talk, mod):
    assert "only text can go here" in await mod.say(f"/campaign daily 2 times | {backup(MESSAGE)}")
    user = talk.user(abilities=FORMS)
    await user.say("/schedule")
    await user.submit(when="in 1h", message=backup(MESSAGE, MESSAGE))
    await user.press("Fill in…")
    kept = user.last.form.fields[1].value
    assert ("backups" in kept, "s3cr3t" in kept) == (True, False)
