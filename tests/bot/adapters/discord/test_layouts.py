"""Pasted link buttons and Components V2, as Discord gets them."""

import json

import pytest

from tests.shared import shared_file

LINK = {"type": 2, "style": 5, "label": "Form", "url": "https://example.org/form"}


def text(words):
    return {"type": 10, "content": words}


async def paste(live, message, **more):
    source = message if isinstance(message, str) else json.dumps(message)
    options = {"when": "in 1 minute", "message": source, **more}
    return (await live.mod.slash(live.general, "schedule", **options)).text


async def test_the_samples_are_posted_as_they_were_designed(live):
    sources = [
        shared_file(f"files/discohook-{name}.json").read_text()
        for name in ("link-button", "components-v2", "backup")
    ]
    confirmations = [await paste(live, each) for each in sources]
    await live.run_for(minutes=2)
    button, layout, backup = live.general.messages
    assert (button.text, button.flags, button.buttons[0]["url"]) == ("Sign up", 4096, LINK["url"])
    assert "username" in confirmations[0]
    assert {key: layout.body[key] for key in ("flags", "components")} == json.loads(sources[1])
    assert (backup.text, backup.embeds[0]["title"]) == ("Raid tonight", "Raid")


async def test_a_layout_gets_variables_pings_buttons_and_a_preview(live):
    role = live.server.add_role("Raiders", mentionable=True)
    await paste(live, [{"type": 17, "components": [text(f"{role.mention} on {{weekday}}")]}])
    await live.mod.slash(live.general, "edit", id="1", field="buttons", value=f"Form {LINK['url']}")
    preview = await live.mod.slash(live.general, "preview", id="1")
    await live.fake.until(lambda: len(preview.messages) == 2)
    await live.run_for(minutes=2)
    [message] = live.general.messages
    container, _row = message.body["components"]
    assert container["components"] == [text(f"{role.mention} on Saturday")]
    assert (message.pings, message.buttons[0]["label"]) == ({role.mention}, "Form")
    assert preview.messages[1].body["components"] == message.body["components"]
    assert preview.messages[1].pings == set()


async def test_a_file_that_a_layout_does_not_show_gets_its_own_message(live):
    await paste(live, [text("Hi")], attachment=("a.txt", b"a"))
    await live.run_for(minutes=2)
    assert [bool(each.files) for each in live.general.messages] == [True, False]


async def test_a_layout_follows_its_title_in_a_forum_post(live):
    forum = live.server.add_channel("ideas", "forum")
    await paste(live, [text("# Seed swap\nSaturday")], channel=forum)
    await live.run_for(minutes=2)
    [thread] = forum.threads
    assert (thread.name, thread.texts) == ("Seed swap", ["Seed swap", ""])


async def test_an_unanswered_layout_is_found_in_the_history(live):
    address = live.general.add_webhook("Herald").address
    await live.mod.slash(live.general, "webhook add", name="herald", address=address)
    await paste(live, [text("Hi")], webhook="herald")
    live.fake.drop()
    await live.run_for(minutes=5)
    assert (len(live.general.messages), (await live.delivery()).state) == (1, "sent")


@pytest.mark.parametrize(
    ("components", "cause"),
    [
        ([text("a" * 2001)] * 2, "all components: Discord takes 1 to 4,000, not 4,002"),
        ([{"type": 17, "components": [text("a")] * 40}], "Discord takes 1 to 40, not 41"),
        ([{"type": 13, "file": {"url": "attachment://a.pdf"}}], "a.pdf, which is not attached"),
        ([{"type": 12, "items": [{"media": {"url": "x"}}]}], "components 1 items 1 media url"),
        ([{"type": 99, "components": [text("a")]}], "Embed 1, components 1: "),
    ],
)
async def test_what_discord_would_refuse_is_refused_at_once(live, components, cause):
    assert cause in await paste(live, {"flags": 1 << 15, "components": components})
