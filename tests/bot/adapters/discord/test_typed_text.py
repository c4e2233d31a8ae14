"""Text as it arrives from a form or a one-line option, and choices as the app sends them."""

import pytest

LATER = {"when": "in 1 minute"}


async def posted(live):
    await live.run_for(minutes=1)
    return live.general.messages[-1]


async def test_names_in_a_form_become_mentions(live):
    server = live.server
    raid, leaders = (server.add_role(name, mentionable=True) for name in ("Raid", "Raid Leaders"))
    rules, server.emoji["party"] = server.add_channel("rules"), live.fake.snowflake()
    form = await live.mod.slash(live.general, "schedule", **LATER)
    text = "@raid leaders, **@Raid** and @Member: read #rules. :party:"
    answer = await live.mod.submit(form, message=text)
    assert "plain text" not in answer.text
    message = await posted(live)
    assert message.text == (
        f"{leaders.mention}, **{raid.mention}** and {live.member.mention}: "
        f"read <#{rules.id}>. <:party:{server.emoji['party']}>"
    )
    assert message.pings == {leaders.mention, raid.mention, live.member.mention}


async def test_what_cannot_be_resolved_is_named_and_hidden_channels_stay_hidden(live):
    live.server.add_channel("secret").allow(live.mod, view_channel=False)
    for _ in range(2):
        live.server.add_role("Twins")
    live.server.add_role("Raid")
    text = "@Nobody @Twins @Raiders #secret :nope:"
    answer = await live.mod.submit(
        await live.mod.slash(live.general, "schedule", **LATER), message=text
    )
    assert "@Nobody, @Twins, @Raiders and #secret stay plain text" in answer.text
    assert "no emoji called :nope:" in answer.text
    assert (await posted(live)).text == text


async def test_what_only_looks_like_a_name_is_left_alone(live):
    live.server.add_role("Raid")
    text = "# Hi\n`@Raid` \\@Raid a@raid.org https://e.org/#general 10:30:00 #1 @ 5, @here"
    answer = await live.mod.submit(
        await live.mod.slash(live.general, "schedule", **LATER), message=text
    )
    assert "plain text" not in answer.text
    assert "no emoji" not in answer.text
    assert (await posted(live)).text == text


async def test_names_are_resolved_in_the_room_that_a_private_chat_uses(live):
    await live.mod.slash(live.mod.dm, "use", room=live.general.room)
    await live.mod.submit(
        await live.mod.slash(live.mod.dm, "schedule", **LATER), message="#general"
    )
    assert (await posted(live)).text == f"<#{live.general.id}>"


@pytest.mark.parametrize(
    ("line", "text"),
    [
        (r"One\nTwo\n\n```\nthree\n```", "One\nTwo\n\n```\nthree\n```"),
        (r"C:\\new and `a\nb`", r"C:\\new and `a\nb`"),
        (r'{"content": "One\nTwo"}', "One\nTwo"),
    ],
)
async def test_a_line_break_can_be_written_in_one_line(live, line, text):
    await live.mod.slash(live.general, "schedule", message=line, **LATER)
    assert (await posted(live)).text == text


async def test_an_edited_text_takes_line_breaks_but_a_title_does_not(live):
    await live.create()
    await live.mod.slash(live.general, "edit", id="1", field="text", value=r"a\nb")
    await live.mod.slash(live.general, "edit", id="1", field="title", value=r"a\nb #general")
    message = (await live.schedule()).message
    assert (message.content.text.plain, message.title) == ("a\nb", r"a\nb #general")


@pytest.mark.parametrize("typed", ["", "tomorrow 9am", "at 5", "every other tue 18:30"])
async def test_the_label_of_a_time_works_as_its_value(live, typed):
    offered = await live.mod.complete(live.general, "schedule", "when", typed)
    assert offered
    for index, pair in enumerate(offered.items()):
        for sent in pair:
            await live.mod.slash(live.general, "schedule", when=sent, message="Hi")
        by_label, by_value = [await live.schedule(2 * index + n) for n in (1, 2)]
        assert by_label.rule == by_value.rule


async def test_every_other_label_works_as_its_value(live):
    async def with_label(command, option, typed="", where=live.general, **more):
        label = next(iter(await live.mod.complete(where, command, option, typed)))
        assert label in await live.mod.complete(where, command, option, label)
        return (await live.mod.slash(where, command, **{option: label}, **more)).text

    await live.create("title · time 5pm")
    await live.mod.slash(live.general, "template save", name="hi", message="Old · text")
    assert "Europe/Lisbon" in await with_label("timezone", "zone", "lisb")
    assert "Changed #1" in await with_label("edit", "id", field="title", value="New")
    assert (await live.schedule()).message.title == "New"
    await with_label("template save", "name", message="New text")
    [saved] = await live.app.service.templates.all(live.caller(), live.general.room)
    assert (saved.name, saved.content.text.plain) == ("hi", "New text")
    assert "#general" in await with_label("use", "room", "general", where=live.mod.dm)
