"""Failures that come late, or before any post, still reach a person."""

import asyncio
from datetime import timedelta

import pytest
from click.testing import CliRunner

from bot.adapters.base import SetupError
from bot.cli import main
from scheduler.content import Options
from scheduler.i18n import catalogues
from tests.fakes.whatsapp.api import ACCOUNT_ID, DETAILS
from tests.fakes.whatsapp.cloud import TOKEN


@pytest.mark.parametrize(
    ("code", "form"), [(100, "response"), (130472, "status"), (131050, "status"), (131026, "both")]
)
async def test_a_failed_prompt_fails_its_posts_with_metas_details(
    bot, cloud, ada, code, form, caplog
):
    series = await bot.schedule(ada, "every day at 13:00 from tomorrow")
    cloud.fail(code, form=form)
    await bot.run_for(hours=26)
    (delivery,) = await bot.deliveries(series)
    cause = f"(error {code}): {DETAILS[code][:-1]}"
    assert (delivery.state, delivery.reason[-len(cause) :]) == ("failed", cause)
    told = await bot.ask(bot.admin, "status")
    assert ("1 failed" in told, f"#{series} in Ada" in told, cause in told) == (True,) * 3
    assert DETAILS[code][:-1] not in caplog.text


async def test_a_post_whose_prompt_cannot_go_is_missed_and_not_superseded(bot, ada):
    await bot.restart(reopen_template="absent")
    series = await bot.schedule(ada, "every 3 hours from tomorrow 13:00")
    await bot.run_for(hours=29)
    assert await bot.states(series) == ["missed", "held"]
    told = await bot.ask(bot.admin, "lists")
    assert "was missed" in told
    assert told.count("132001") == 2  # One is the admins' alert.


async def test_a_capped_template_is_not_tried_again_for_a_day(bot, cloud):
    cloud.approve("news", "News: {{1}} Bye.")
    ada = cloud.contact("Ada")
    series = await bot.schedule(await bot.make_list(ada, template="news"), "every 12 hours")
    cloud.fail(131049, form="status")
    await bot.run_for(hours=36)
    assert await bot.states(series) == ["skipped", "skipped", "sent"]
    assert [each.template for each in cloud.requests] == ["news", "window_reopen", "news"]


@pytest.mark.parametrize("code", [33, 131037, 131045, 131063])
@pytest.mark.parametrize("form", ["response", "status"])
async def test_a_fault_of_the_account_alerts_the_admins(bot, cloud, admin, ada, code, form):
    post = await bot.schedule(ada, "in 1 minute", "Tea")
    cloud.fail(code, form=form, to=ada)
    await bot.run_for(minutes=3)
    assert [f"(error {code})" in each for each in admin.texts] == [True]
    assert await bot.states(post) == ["sent"]


async def test_a_reply_that_fails_by_status_is_logged_and_alerts(bot, cloud, admin, ada, caplog):
    cloud.fail(131031, form="status", to=ada)
    await bot.ask(ada, "help")
    assert "was not delivered: Meta has locked the account (error 131031)" in caplog.text
    assert "locked the account" in admin.last.text


async def test_a_wrong_app_secret_is_logged_now_and_then_and_alerts(bot, cloud, admin, caplog):
    await cloud.post(bot.client, b"junk", secret="another")
    await bot.settle()
    assert (caplog.text.count("app_secret"), admin.texts) == (1, [])
    for _ in range(3):
        await cloud.post(bot.client, cloud.envelope([{}]), secret="another")
    await bot.settle()
    assert ["whatsapp.app_secret" in each for each in admin.texts] == [True]
    assert caplog.text.count("app_secret") == 2


@pytest.mark.parametrize(
    "text", ["Tea", "a" * 4000 + "\n\n" + "b" * 4000], ids=["one", "two parts"]
)
async def test_retries_after_a_failed_status_end_at_the_late_limit(bot, cloud, ada, text):
    post = await bot.schedule(
        ada, "in 1 minute", text, options=Options(late_limit=timedelta(minutes=9))
    )
    cloud.fail(131042, form="status", to=ada, times=40)
    await bot.run_for(hours=4)
    (delivery,) = await bot.deliveries(post)
    assert (delivery.state, "131042" in delivery.reason, ada.texts) == ("missed", True, [])


async def test_a_post_that_was_held_is_still_retried_after_a_failed_status(bot, cloud, ada):
    await bot.schedule(ada, "in 25 hours", "Tea")
    await bot.run_for(hours=40)
    cloud.fail(130429, form="status")
    await bot.tap(ada, "Show it")
    await bot.run_for(minutes=1)
    assert ada.last.text == "Tea"


async def test_a_schedules_late_limit_bounds_its_hold_and_a_late_tap_is_answered(bot, ada):
    post = await bot.schedule(ada, "in 25 hours", options=Options(late_limit=timedelta(hours=2)))
    await bot.run_for(hours=26)
    assert "held until Sun 20 Dec 15:00 · The 24-hour" in await bot.ask(bot.admin, f"show {post}")
    await bot.run_for(hours=2)
    assert await bot.states(post) == ["missed"]
    assert (await bot.tap(ada, "Show it")).startswith("Nothing is waiting for you now")


async def test_check_finds_what_would_keep_messages_from_flowing(bot, cloud):
    assert "Set whatsapp.account_id" in await bot.adapter.check()
    await bot.restart(account_id=ACCOUNT_ID, default_template="absent")
    cloud.approve("window_reopen", "Hi {{1}}.", category="MARKETING")
    cloud.is_subscribed, cloud.number_status = False, "PENDING"
    with pytest.raises(SetupError) as error:
        await bot.adapter.check()
    for fault in ("must be registered", "as marketing", "no template absent", "subscribed_apps"):
        assert fault in str(error.value)


@pytest.fixture
def spanish(tmp_path, monkeypatch):
    (tmp_path / "es.po").write_text(
        'msgid ""\nmsgstr "Content-Type: text/plain; charset=utf-8\\n"\n\n'
        'msgctxt "a button of at most 25 characters, for a post"\nmsgid "Show it"\nmsgstr "Ver"\n'
    )
    monkeypatch.setattr(catalogues, "FOLDER", tmp_path)
    monkeypatch.setattr(catalogues, "exists", catalogues.exists.__wrapped__)
    monkeypatch.setattr(catalogues, "_in_use", {})


async def test_the_templates_are_listed_submitted_and_then_used(
    bot, cloud, ada, spanish, sqlite_file, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bot.logs.configure", lambda *args, **options: None)
    settings = cloud.environment | {"whatsapp__account_id": ACCOUNT_ID, "database": sqlite_file}
    for key, value in settings.items():
        monkeypatch.setenv(f"POSTDATE_{key.upper()}", value)

    async def run(*flags):
        result = await asyncio.to_thread(
            CliRunner().invoke, main, ["whatsapp", "templates", *flags]
        )
        assert (result.exit_code, TOKEN in result.output) == (0, False), result.output
        return [" ".join(each.split()) for each in result.output.splitlines()]

    for number in range(120):
        cloud.approve(f"old{number}", "Old.", status="PAUSED", category="MARKETING")
    await bot.service.rooms.configure(bot.caller(), ada.id, language="es")
    listed = await run("--dry-run")
    assert (len(listed), listed[0]) == (125, "old0 en_US PAUSED MARKETING")
    assert (await run())[-4:-1] == [
        "window_reopen es PENDING UTILITY",
        "scheduled_post en_US PENDING UTILITY",
        "scheduled_post es PENDING UTILITY",
    ]
    assert len(await run()) == 125

    cloud.approve_pending()
    await bot.restart(account_id=ACCOUNT_ID)
    bob = cloud.contact("Bob")
    await bot.schedule(ada, "in 25 hours")
    await bot.schedule(await bot.make_list(bob, template="scheduled_post"), "in 25 hours", "Tea")
    await bot.run_for(hours=25)
    assert (list(ada.last.buttons), "Fern Club:\n\nTea\n" in bob.last.text) == (["Ver"], True)
    assert await bot.tap(bob, "Show it") == "Tea"
