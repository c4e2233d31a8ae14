"""The content reaches those who do not reply: {text}, default templates and the whole post."""

import pytest

from scheduler.content import ApprovedTemplate, Attachment, Content, Options, Poll
from scheduler.errors import Invalid
from scheduler.text import Text
from tests.fakes.whatsapp.api import ACCOUNT_ID
from tests.fakes.whatsapp.harness import id_in, open_harness

LONG = " ".join(f"word{n}😀" for n in range(900))
PHOTO = Attachment.of("photo", "fern.png", "image/png", b"png")


def carrying(*values, **more):
    return Options(approved_template=ApprovedTemplate("news", body=values or ("{text}",), **more))


@pytest.fixture(params=[ACCOUNT_ID, ""], ids=["account known", "account unknown"])
async def news(bot, cloud, request):
    cloud.approve("news", "News: {{1}} Bye.", quick_replies=["Stop promotions", "More"])
    await bot.restart(account_id=request.param)


async def test_the_text_is_that_occurrences_on_one_line(bot, ada, news):
    text = Text("Day {n}").styled("bold") + "\n\n\tTea      for {name} {{1}}"
    await bot.schedule(
        ada, "every 2 days from tomorrow 15:00", content=Content(text), options=carrying()
    )
    await bot.run_for(days=4)
    assert ada.texts == [f"News: *Day {n}* · Tea for Ada Lovelace {{{{1}}}} Bye." for n in (1, 2)]
    assert await bot.ask(ada, "thanks") == ""


async def test_a_poll_and_a_file_without_text_still_say_something(bot, ada, news):
    for hours, content in (
        (25, Content(poll=Poll("Tea?", ("Yes", "No")))),
        (26, Content(attachments=(PHOTO,))),
    ):
        await bot.schedule(ada, f"in {hours} hours", content=content, options=carrying())
    await bot.run_for(hours=26)
    assert ada.texts == [
        "News: *Tea?* · 1. Yes · 2. No Bye.",
        "News: This post has a file. Reply to see it. Bye.",
    ]


async def test_a_cut_text_fits_and_a_tap_fetches_the_whole_once(bot, ada, news):
    post = await bot.schedule(ada, "in 25 hours", LONG, options=carrying())
    await bot.run_for(hours=25)
    (template,) = ada.seen
    assert template.text.endswith("😀… Bye.")
    assert 700 < len(template.text.encode("utf-16-le")) // 2 <= 1024
    assert [each.reason for each in await bot.deliveries(post)] == ["A template went in its place"]
    assert (await bot.tap(ada, "More")).split() == LONG.split()
    assert [(each.state, each.reason) for each in await bot.deliveries(post)] == [("sent", "")]
    assert "Nothing is waiting" in await bot.tap(ada, "More")
    assert await bot.ask(ada, "thanks") == ""


async def test_any_reply_fetches_the_files_of_the_latest_post_and_a_tap_an_earlier_one(
    bot, ada, news
):
    content = Content(Text("Day {n}"), (PHOTO,))
    await bot.schedule(ada, "every day at 15:00 from tomorrow", content=content, options=carrying())
    await bot.run_for(hours=52)
    first = ada.seen[0]
    assert (await bot.ask(ada, "yes"), ada.last.file) == ("Day 2", b"png")
    assert await bot.ask(ada, "nice") == ""
    ada.tap("More", first)
    await bot.settle()
    assert (ada.last.text, ada.last.file) == ("Day 1", b"png")


@pytest.mark.parametrize("command", ["edit 1 text Next week's secret", "erase 1"])
async def test_a_tap_never_fetches_what_was_not_posted(bot, cloud, admin, ada, command):
    cloud.approve("news", "News: {{1}} Bye.", quick_replies=["More"])
    await bot.schedule(ada, "every week from tomorrow 15:00", "word " * 400, options=carrying())
    await bot.run_for(hours=28)
    if command.startswith("erase"):
        await bot.service.lifecycle.erase(bot.caller(), 1)
    else:
        assert "Changed" in await bot.ask(admin, command)
    assert (await bot.tap(ada, "More")).startswith("Nothing is waiting for you now")


async def test_the_text_fits_a_header_and_several_places_but_no_button(bot, cloud, ada):
    cloud.approve(
        "news", "A {{1}} B {{2}} C {{1}} D {{3}}.", header={"format": "TEXT", "text": "On {{1}}"}
    )
    await bot.restart(account_id=ACCOUNT_ID)
    options = carrying("{text}", "{text}", "{{text}}", header=("{text}",))
    await bot.schedule(ada, "in 25 hours", LONG, options=options)
    await bot.run_for(hours=25)
    header = ada.last.body["template"]["components"][0]["parameters"][0]["text"]
    assert (header[:5], len(header) <= 57) == ("word0", True)
    assert (ada.last.text.count("word0"), ada.last.text[-7:]) == (3, "{text}.")
    with pytest.raises(Invalid, match="A button cannot hold"):
        await bot.create(ada, "in 1 hour", options=carrying(buttons=("{text}",)))


async def test_a_schedules_template_comes_before_its_lists_and_that_before_the_configured(
    any_database, clock
):
    settings = {"default_template": "general | {name} | {text}"}
    async with open_harness(any_database, clock, whatsapp=settings) as bot:
        for name, body in (("general", "{{1}}: {{2}}"), ("club", "{{1}}"), ("news", "{{1}}")):
            bot.cloud.approve(name, f"{name} {body}.")
        ada = bot.cloud.contact("Ada")
        club = await bot.make_list(ada, name="club", template="club")
        await bot.schedule(club, "in 1 hour", "A", options=carrying())
        await bot.schedule(club, "in 2 hours", "B")
        await bot.schedule(await bot.make_list(ada), "in 3 hours", "C")
        await bot.schedule(ada, "in 4 hours", "D")
        await bot.run_for(hours=4)
        assert ada.texts == ["news A.", "club B.", "general Ada: C.", "general Ada: D."]


async def test_scheduling_says_how_many_get_what_and_warns_of_the_tier(bot, cloud, admin, ada):
    cloud.tier = 2
    cloud.approve("news", "News: {{1}} Bye.")
    await bot.make_list(ada, *(cloud.contact("Silent") for _ in range(3)))
    await bot.ask(admin, "use news")
    answer = await bot.ask(admin, "schedule in 1 hour Tea")
    assert "open then for 1 of 4 members. 3 get a prompt to reply" in answer
    assert "reach 2 people a day outside their windows. People over that limit: 1." in answer
    assert "/lists template news scheduled_post" in answer
    assert "news | {text}" in await bot.ask(admin, "lists template news news")
    assert "3 get the template news instead" in await bot.ask(admin, "schedule in 1 hour Tea")
    assert "no template of its own" in await bot.ask(admin, "lists template news none")


async def test_held_posts_say_so_and_a_list_has_a_line_for_each_occurrence(any_database, clock):
    async with open_harness(any_database, clock) as bot:
        cloud, admin = bot.cloud, bot.admin
        cloud.approve("news", "News: {{1}} Bye.")
        ada, bob = await bot.meet("Ada"), await bot.meet("Bob")
        silent = [cloud.contact(name) for name in ("=Cy", "Di", "Ed")]
        await bot.make_list(ada, bob, *silent)
        await bot.ask(admin, "use news")
        post = id_in(await bot.ask(admin, "schedule in 1 hour Tea"))
        await bot.schedule("whatsapp:list:news", "in 1 hour", "Cake", options=carrying())
        cloud.fail(131026, form="status", to=silent[2], times=2)
        await bot.run_for(hours=1, seconds=5)
        cloud.report(ada.seen[0].id, ada.seen[0].body, "read")
        counts = "Sat 19 Dec 13:00 · 1 read, 1 delivered, 2 held, 1 failed"
        for command in ("scheduled", f"show {post}"):
            answer = await bot.ask(admin, command)
            assert "2 held until Tue 22 Dec 13:00" in answer
            assert "on its way" not in answer
        assert counts in answer
        assert (
            "#2 Sat 19 Dec 13:00 · 2 delivered, 2 template only (2 delivered), 1 failed"
            in await bot.ask(admin, "history")
        )
        assert counts in (await bot.ask(admin, f"history {post}")).splitlines()
        await bot.tap(admin, "Who got what")
        (file,) = [each.file for each in admin.seen if each.file]
        rows = file.decode("utf-8-sig").splitlines()
        assert len(rows) == 6
        for part in (f"{ada.id},Ada,sent,read", "'=Cy,held", "Ed,failed"):
            assert sum(part in each for each in rows) == 1
        await bot.ask(ada, "use news")
        assert bob.phone not in await bot.ask(ada, f"history {post} csv")
        assert not ada.last.file
