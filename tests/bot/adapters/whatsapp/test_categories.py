"""What Meta makes of a template is foreseen, and what it refuses is held."""

import pytest

from scheduler.content import ApprovedTemplate, Options
from scheduler.errors import Invalid
from tests.fakes.whatsapp.api import ACCOUNT_ID

GERMAN = "4915123456789"


def using(name, **values):
    return Options(approved_template=ApprovedTemplate(name, **values))


async def test_marketing_is_foreseen_and_its_posts_are_held(bot, cloud):
    await bot.restart(account_id=ACCOUNT_ID)
    cloud.approve("appeal", "Appeal: {{1}} Bye.", category="MARKETING")
    ada, uwe = cloud.contact("Ada"), cloud.contact("Uwe", GERMAN)
    result = await bot.create(await bot.make_list(ada, uwe, template="appeal"), "in 1 hour", "Tea")
    forecast = " ".join(result.notes)
    for words in ("as marketing", "1 gets the template", "not reach: 1.", "1 gets a prompt"):
        assert words in forecast
    checked = await bot.adapter.check()
    assert ("appeal (marketing)" in checked, "1 of the lists' 2" in checked) == (True, True)
    await bot.run_for(hours=30)
    assert [each.template for each in (*ada.seen, *uwe.seen)] == ["window_reopen", "appeal"]
    assert await bot.tap(ada, "Show it") == "Tea"


@pytest.mark.parametrize("account_id", [ACCOUNT_ID, ""])
async def test_the_apps_switch_stops_only_marketing(bot, cloud, account_id):
    await bot.restart(account_id=account_id)
    cloud.approve("offer", "Buy tea.", category="MARKETING")
    cloud.approve("visit", "See you at nine.")
    uwe = cloud.contact("Uwe", GERMAN)
    room = await bot.make_list(uwe)
    uwe.set_marketing(False)
    offers = await bot.schedule(room, "every day at 13:00", options=using("offer"))
    await bot.schedule(room, "in 3 hours", options=using("visit"))
    await bot.run_for(days=2)
    assert (uwe.texts, await bot.states(offers)) == (["See you at nine."], ["failed", "skipped"])
    assert sum(each.template == "offer" for each in cloud.requests) == (not account_id)
    assert (await bot.ask(bot.admin, "lists")).count("turned off marketing") == 1


async def test_a_rejection_is_told_with_its_reason(bot, cloud, admin, ada):
    await bot.restart(account_id=ACCOUNT_ID)
    cloud.approve("offer", "Buy tea.")
    await bot.create(ada, "in 1 hour", options=using("offer"))
    cloud.reject("offer", "SCAM")
    await bot.settle()
    assert admin.last.text.endswith("offer (en_US) as REJECTED. Meta's reason: SCAM")
    with pytest.raises(Invalid, match="reason: SCAM"):
        await bot.create(ada, "in 1 hour", options=using("offer"))


async def test_a_code_is_sent_and_a_location_is_refused(bot, cloud, ada):
    await bot.restart(account_id=ACCOUNT_ID)
    cloud.approve("coupon", "Tea is cheap.", copy_code=True)
    cloud.approve("map", "Come here.", header={"format": "LOCATION"})
    for options, cause in (
        (using("coupon"), "needs a parameter"),
        (using("coupon", buttons=("X" * 16,)), "at most 15"),
        (using("map"), "location"),
        (using("map", header=("1, 2",)), "location"),
    ):
        with pytest.raises(Invalid, match=cause):
            await bot.create(ada, "in 25 hours", options=options)
    await bot.create(ada, "in 25 hours", options=using("coupon", buttons=("TEA10",)))
    await bot.run_for(hours=25)
    (button,) = ada.last.body["template"]["components"]
    assert button["parameters"] == [{"type": "coupon_code", "coupon_code": "TEA10"}]


@pytest.mark.parametrize("template", ["news", None])
async def test_a_limit_for_misclassed_templates_holds_the_posts(bot, cloud, admin, template):
    cloud.approve("news", "News: {{1}} Bye.")
    people = [cloud.contact(f"P{n}") for n in range(3)]
    post = await bot.schedule(await bot.make_list(*people, template=template), "in 1 hour", "Tea")
    cloud.template_limit = 131064
    await bot.run_for(hours=4)
    assert await bot.states(post) == ["held"] * 3
    assert sum(each.error == 131064 for each in cloud.requests) <= 3 * 4
    assert ("131064" in admin.last.text, await bot.ask(people[0], "Hi")) == (True, "Tea")
    cloud.template_limit = None
    await bot.run_for(hours=4)
    assert people[1].last.template == (template or "window_reopen")


async def test_a_message_held_for_its_quality_and_then_dropped(bot, cloud, admin):
    cloud.approve("news", "News: {{1}} Bye.")
    cloud.template_status, cloud.receipts = "held_for_quality_assessment", ()
    ada = cloud.contact("Ada")
    post = await bot.schedule(await bot.make_list(ada, template="news"), "in 1 hour")
    await bot.run_for(hours=2)
    assert "template news for a quality check" in admin.last.text
    cloud.report(ada.last.id, ada.last.body, "failed", 135000)
    await bot.settle()
    (delivery,) = await bot.deliveries(post)
    assert (delivery.state, "Meta dropped the message" in delivery.reason) == ("held", True)


async def test_a_cut_is_foreseen_and_keeps_the_closing_link(bot, cloud, admin):
    await bot.restart(account_id=ACCOUNT_ID)
    cloud.approve("news", "News: {{1}} Bye.")
    ada = cloud.contact("Ada")
    room = await bot.make_list(ada, template="news")
    text = "Roof\n\n" + "Please give. " * 100 + "\nhttps://example.org/give"
    assert "is cut there" in " ".join((await bot.create(room, "in 1 hour", text)).notes)
    await bot.run_for(hours=1)
    assert ada.last.text.startswith("News: Roof · Please give.")
    assert ada.last.text.endswith("… https://example.org/give Bye.")


async def test_the_history_counts_the_receipts_of_templates(bot, cloud, admin):
    cloud.approve("news", "News: {{1}} Bye.")
    ada, bob = cloud.contact("Ada"), cloud.contact("Bob")
    post = await bot.schedule(await bot.make_list(ada, bob, template="news"), "in 1 hour")
    await bot.run_for(hours=1)
    cloud.report(ada.last.id, ada.last.body, "read")
    await bot.settle()
    assert "2 template only (1 delivered, 1 read)" in await bot.ask(admin, f"history {post}")


async def test_the_preview_shows_what_a_silent_member_gets(bot, cloud, admin):
    await bot.restart(account_id=ACCOUNT_ID)
    cloud.approve("news", "News: {{1}} Bye.")
    room = await bot.make_list(cloud.contact("Ada"), template="news")
    series = await bot.schedule(room, "every day at 13:00", "Day {n}\nTea")
    shown = await bot.ask(admin, f"preview {series} 3")
    assert ("> News: Day 3 · Tea Bye." in shown, admin.last.text) == (True, "Day 3\nTea")
    assert "is cut there" in await bot.ask(admin, f"edit {series} text {'Tea ' * 300}")
    assert "is cut there" in await bot.ask(admin, f"preview {series}")
