"""The error table, through real requests."""

import logging

import pytest

from bot.adapters.base import SetupError
from scheduler.content import ApprovedTemplate, Options
from tests.fakes.whatsapp.api import ACCOUNT_ID
from tests.fakes.whatsapp.cloud import TOKEN
from tests.process import free_port

BOTH_FORMS = pytest.mark.parametrize("form", ["response", "status"])
REMINDER = Options(approved_template=ApprovedTemplate("reminder"))


@pytest.mark.parametrize(
    ("code", "form"), [(131056, "response"), (130429, "status"), (80007, "both"), (2, "response")]
)
async def test_throttling_and_outages_only_delay(bot, cloud, ada, code, form):
    post = await bot.schedule(ada, "in 1 minute", "Tea")
    cloud.fail(code, form=form, times=6)
    await bot.run_for(minutes=10)
    assert (ada.texts, await bot.states(post)) == (["Tea"], ["sent"])
    assert cloud.requests[-1].at > cloud.requests[-2].at


@pytest.mark.parametrize(("code", "form"), [(131026, "status"), (100, "response"), (99999, "both")])
async def test_a_refusal_fails_one_post_and_tells_its_author(bot, cloud, admin, ada, code, form):
    post = await bot.schedule(ada, "every hour", "Tea")
    cloud.fail(code, form=form)
    await bot.run_for(hours=2)
    assert await bot.states(post) == ["failed", "sent"]
    assert [f"(error {code})" in each for each in admin.texts] == [True]


@BOTH_FORMS
async def test_a_billing_fault_alerts_once_and_keeps_the_post(bot, cloud, admin, ada, form):
    post = await bot.schedule(ada, "in 1 minute", "Tea")
    cloud.fail(131042, form=form, to=ada, times=3)
    await bot.run_for(minutes=15)
    assert ["payment method" in each for each in admin.texts] == [True]
    assert (ada.texts, await bot.states(post)) == (["Tea"], ["sent"])


async def test_an_expired_token_is_named_and_never_shown(bot, cloud, admin, ada, caplog):
    caplog.set_level(logging.INFO)
    post = await bot.schedule(ada, "in 1 minute", "Tea")
    cloud.token = "another"
    await bot.run_for(minutes=5)
    with pytest.raises(SetupError, match=r"whatsapp\.access_token") as error:
        await bot.adapter.check()
    cloud.token = TOKEN
    await bot.run_for(minutes=5)
    assert await bot.states(post) == ["sent"]
    assert "whatsapp.access_token" in admin.last.text
    assert TOKEN not in f"{caplog.text} {admin.texts} {error.value}"
    assert "Tea" not in caplog.text


async def test_while_it_is_unreachable_no_attempt_is_spent(bot, cloud, ada):
    post = await bot.schedule(ada, "in 1 minute", "Tea")
    await bot.restart(api_url=f"http://127.0.0.1:{free_port()}")
    await bot.run_for(minutes=2)
    await bot.restart(api_url=cloud.url)
    await bot.run_for(minutes=1)
    (delivery,) = await bot.deliveries(post)
    assert (ada.texts, delivery.attempts, delivery.possible_duplicate) == (["Tea"], 1, False)


@BOTH_FORMS
async def test_a_broken_template_alerts_and_the_whole_post_is_held(bot, cloud, ada, form):
    cloud.approve("reminder", "Time for tea.")
    post = await bot.schedule(
        ada, "in 25 hours", "a" * 4000 + "\n\n" + "b" * 4000, options=REMINDER
    )
    cloud.fail(132015, form=form)
    await bot.run_for(hours=26)
    assert [each.template for each in ada.seen] == ["window_reopen"]
    assert "paused by Meta" in await bot.ask(bot.admin, "hello")
    assert await bot.ask(ada, "yes") == "a" * 4000 + "\n" + "b" * 4000
    assert await bot.states(post) == ["sent"]


async def test_a_template_that_is_mended_in_time_still_goes(bot, cloud, ada):
    post = await bot.schedule(ada, "in 25 hours", options=REMINDER)
    await bot.run_for(hours=26)
    cloud.approve("reminder", "Time for tea.")
    await bot.run_for(hours=3)
    assert (ada.last.text, await bot.states(post)) == ("Time for tea.", ["sent"])


async def test_a_prompt_that_was_refused_does_not_use_up_the_day(bot, cloud, ada):
    await bot.restart(reopen_template="come_back")
    post = await bot.schedule(ada, "in 25 hours")
    await bot.run_for(hours=25)
    assert await bot.states(post) == ["held"]
    assert "the template come_back" in await bot.ask(bot.admin, "hello")
    cloud.approve("come_back", "Come back, {{1}}.")
    await bot.run_for(hours=1)
    assert ada.texts == ["Come back, Ada."]


@pytest.mark.parametrize(("code", "prompts"), [(131042, 1), (131050, 0)])
async def test_a_prompt_that_fails_late_is_repeated_next_day_if_that_can_help(
    bot, cloud, ada, code, prompts
):
    await bot.schedule(ada, "in 25 hours")
    cloud.fail(code, form="status")
    await bot.run_for(hours=48)
    assert len(cloud.requests) == 1
    await bot.run_for(days=2)
    assert len(ada.seen) == prompts


async def test_a_group_that_is_gone_pauses_its_schedules(bot, cloud, admin):
    group = cloud.group("Ferns", admin)
    await bot.ask(admin, "/schedule every hour Water", group=group)
    cloud.fail(131041, to=group)
    await bot.run_for(hours=3)
    assert (await bot.service.lookup.get(bot.caller(), 1)).status == "paused"
    assert "I can no longer post in Ferns" in "".join(admin.texts)


async def test_check_names_the_number_and_what_is_wrong_with_the_reopen_template(bot):
    await bot.restart(account_id=ACCOUNT_ID)
    assert (
        await bot.adapter.check()
        == "Fern Club (+1 555-010-0999). Templates: window_reopen (utility)."
    )
    await bot.restart(template_language="en")
    with pytest.raises(SetupError, match="exists in en_US, not in en"):
        await bot.adapter.check()
    await bot.restart(phone_number_id="801")
    with pytest.raises(SetupError, match="phone_number_id"):
        await bot.adapter.check()


async def test_templates_still_go_when_the_account_cannot_be_read(bot, ada):
    await bot.restart(account_id="701")
    await bot.schedule(ada, "in 25 hours")
    await bot.run_for(hours=25)
    assert ada.last.template == "window_reopen"
