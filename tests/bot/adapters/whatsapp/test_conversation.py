"""Talking to the bot: commands, lists, STOP, blocks, files and identities."""

import pytest

from bot.chat import Request
from scheduler.content import Content
from scheduler.errors import Conflict, Forbidden, NotFound
from scheduler.roles import Caller, Permit, Role
from scheduler.rooms import Room
from scheduler.text import Text
from tests.fakes.whatsapp.harness import id_in, open_harness

NEWS = "whatsapp:list:news"


async def make_list(bot, *members):
    assert "Made the list" in await bot.ask(bot.admin, "lists new News")
    for each in members:
        assert "You joined News" in await bot.ask(each, "Join news")


async def test_commands_work_bare_by_button_and_when_edited(bot, admin):
    message = admin.type("schedule in 1 hour *Tea* time")
    await bot.settle()
    admin.edit(message, "schedule in 2 hours *Cake* time")
    await bot.ask(admin, "/schedule in 1 hour Never")
    await bot.tap(admin, "Edit")
    assert admin.last.body["interactive"]["type"] == "list"
    assert "Cancelled" in await bot.tap(admin, "Cancel")
    admin.seen.clear()
    await bot.run_for(hours=3)
    assert admin.texts == ["*Cake* time"]


async def test_only_admins_and_those_they_name_may_schedule(bot, admin, ada):
    mo = await bot.meet("Mo")
    assert await bot.ask(ada, "thanks!") == ""
    assert "Only moderators" in await bot.ask(mo, "schedule in 1 hour Tea")
    await bot.ask(admin, "use WhatsApp")
    await bot.ask(admin, f"roles moderator +{mo.phone}")
    assert "Ada Lovelace" in await bot.ask(mo, "rooms")
    await bot.ask(mo, f"use +{ada.phone}")
    await bot.ask(mo, "schedule in 1 hour Tea")
    await bot.run_for(hours=1)
    assert ada.texts == ["Tea"]
    with pytest.raises(Conflict, match="have agreed"):
        await bot.create("whatsapp:+15559990000", "in 1 hour")
    assert (await bot.ask(mo, "window +1 555 999 0000")).endswith("+15559990000 · never opened")
    assert "· open, until Sun 20 Dec 11:55 UTC" in await bot.ask(mo, "window ada")


async def test_each_member_gets_a_delivery_under_their_own_window(bot, cloud, admin, ada):
    bob, eve = await bot.meet("Bob"), await bot.meet("Eve")
    await make_list(bot, ada, bob, eve)
    await bot.run_for(hours=20)
    await bot.ask(ada, "hi")
    await bot.ask(admin, "use news")
    admin.send_file(b"png", "image/png", caption="schedule in 6 hours Hi {name}")
    await bot.settle()
    assert "open then for 1 of 3 members" in admin.last.text
    await bot.run_for(hours=6)
    assert (ada.last.text, ada.last.file) == ("Hi Ada Lovelace", b"png")
    assert (await bot.ask(admin, "window")).splitlines()[1:3] == [
        "expired: 2, open: 1",
        f"Bob (+{bob.phone}) · expired · 1 post held",
    ]
    assert await bot.tap(bob, "Show it") == "Hi Bob"
    assert await bot.ask(eve, "leave news") == "You left News. To come back, send: join News"
    assert sorted(await bot.states(1)) == ["sent", "sent", "skipped"]
    assert cloud.uploads == 1


async def test_members_may_look_and_learn_no_number(bot, admin, ada):
    bob = await bot.meet("Bob")
    await make_list(bot, ada, bob)
    await bot.schedule(NEWS, "every hour", "Tea")
    await bot.run_for(hours=1)
    await bot.ask(ada, "use news")
    assert "Tea" in await bot.ask(ada, "scheduled")
    for command in ("show 1", "history 1", "history", "window", "window all", "lists", "roles"):
        assert await bot.ask(ada, f"/{command}")
    assert "Only" in await bot.ask(ada, "/lists new mine")
    assert "Only" in await bot.ask(ada, "/block +15550100999")
    assert not [each for each in ada.texts if bob.phone in each or admin.phone in each]
    with pytest.raises(NotFound):
        await bot.adapter.windows(bot.caller(ada), bob.id)


async def test_lists_are_offered_and_mistakes_named(bot, admin, ada):
    await make_list(bot)
    assert "already" in await bot.ask(admin, "lists new news")
    assert "one word" in await bot.ask(admin, "lists new two words")
    assert "/window +15550100123" in await bot.ask(ada, "help window")
    assert "no such list.\nWhich list? News" in await bot.ask(ada, "join olds")
    assert "You are not on News" in await bot.ask(ada, "leave news")
    await bot.ask(ada, "join")
    await bot.tap(ada, "Join News")
    assert await bot.ask(ada, "lists") == "News · you are on it"
    assert await bot.ask(admin, "lists") == "News · 1 member"


async def test_an_admin_on_another_platform_and_a_token_manage_within_their_rights(bot, ada):
    async def ask(caller, text):
        room = Room(caller.id, "dm")
        reply = await bot.app.chat.handle(
            Request(caller=caller, room=room, content=Content(Text(text)))
        )
        return reply.text.plain

    operator = Caller("telegram:1", "Op", bot.clock.now(), permit=Permit(Role.ADMIN))
    assert "Made the list" in await ask(operator, "/lists new news")
    assert "Ada Lovelace" in await ask(operator, "/window")
    assert "Blocked Ada" in await ask(operator, f"/block +{ada.phone}")
    token = Caller("token:a", "a", bot.clock.now(), permit=Permit(Role.AUTHOR, frozenset([NEWS])))
    assert await bot.adapter.windows(token, NEWS) == []
    with pytest.raises(Forbidden):
        await bot.adapter.windows(token, None)


async def test_stop_ends_all_sending_until_start(bot, ada):
    held = await bot.schedule(ada, "in 25 hours", "Held")
    series = await bot.schedule(ada, "every day at 15:00 from tomorrow", "Daily")
    await bot.run_for(hours=26)
    assert (await bot.ask(ada, "Stop.")).endswith("until you send START.")
    assert ada.last.text.startswith("Stopped")
    ada.seen.clear()
    await bot.ask(ada, "help")
    await bot.ask(ada, "STOP")
    await bot.run_for(days=2)
    assert (ada.seen, await bot.states(held)) == ([], ["skipped"])
    assert "Welcome back" in await bot.ask(ada, "start")
    await bot.ask(ada, "stop by later")
    await bot.run_for(hours=2)
    assert await bot.states(series) == ["skipped", "skipped", "sent"]


async def test_stop_works_in_a_flow_and_over_the_command_limit(sqlite_file, clock):
    async with open_harness(sqlite_file, clock, limits={"commands_per_minute": 2}) as bot:
        await make_list(bot)
        await bot.ask(bot.admin, "schedule")
        assert await bot.ask(bot.admin, "STOP") == ""
        (window,) = await bot.adapter.windows(bot.caller(), None)
        assert window.stopped


async def test_a_start_that_comes_late_does_not_undo_a_later_stop(bot, cloud, ada):
    ada.type("START")
    late = cloud.webhooks.pop()
    bot.clock.advance(seconds=5)
    await bot.ask(ada, "STOP")
    cloud.webhooks.append(late)
    await bot.schedule(ada, "in 1 hour")
    await bot.run_for(hours=1)
    assert len(ada.seen) == 1


async def test_a_blocked_contact_is_ignored_and_gets_nothing(bot, admin, ada):
    post = await bot.schedule(ada, "every hour", "Tea")
    assert "Blocked Ada Lovelace" in await bot.ask(admin, f"block +{ada.phone}")
    assert ada.phone in await bot.ask(admin, "block")
    assert "cannot be blocked" in await bot.ask(admin, f"block +{admin.phone}")
    assert "Nobody with that number" in await bot.ask(admin, "block +15559990000")
    for text in ("help", "STOP", "START"):
        await bot.ask(ada, text)
    await bot.run_for(hours=1)
    await bot.ask(admin, "unblock +1 (555) 010-0002")
    await bot.run_for(hours=1)
    assert (ada.texts, await bot.states(post)) == (["Tea"], ["skipped", "sent"])


async def test_the_answer_to_a_command_that_came_days_late_waits_for_the_window(bot, cloud):
    bot.admin.type("schedule in 5 days Tea")
    bot.clock.advance(days=2)
    await bot.settle()
    assert not cloud.requests
    assert "Thu 24 Dec" in await bot.ask(bot.admin, "hello")


async def test_a_throttled_reply_is_tried_again(bot, cloud, admin):
    cloud.fail(131056, times=2)
    assert "Scheduled #1" in await bot.ask(admin, "schedule in 1 hour Tea")
    assert len(admin.seen) == 1
    assert admin.last.buttons


async def test_a_quoted_file_is_downloaded_when_scheduled_and_previewed(bot, admin):
    photo = admin.send_file(b"png", "image/png", caption="*Ferns*")
    await bot.restart()
    post = id_in(await bot.ask(admin, "schedule in 10 days", quote=photo))
    bot.cloud.expire_media()
    await bot.ask(admin, f"preview {post}")
    assert (admin.last.kind, admin.last.text, admin.last.file) == ("image", "*Ferns*", b"png")
    assert "could not download" in await bot.ask(admin, "schedule in 1 hour", quote=photo)


async def test_a_file_over_the_limit_is_refused(sqlite_file, clock):
    limits = {"attachment_mb": 1, "import_mb": 1}
    async with open_harness(sqlite_file, clock, limits=limits) as bot:
        bot.admin.send_file(bytes(1_000_001), "image/png", caption="schedule in 1 hour")
        await bot.settle()
        assert "The limit is 1 MB" in bot.admin.last.text


async def test_a_spreadsheet_is_imported_and_exported_as_a_document(bot, admin):
    sheet = b"when,message\r\nin 3 days,Tea\r\n"
    admin.send_file(sheet, "text/csv", caption="import", filename="plan.csv")
    await bot.settle()
    await bot.tap(admin, next(iter(admin.last.buttons)))
    await bot.ask(admin, "export")
    await bot.ask(admin, "calendar")
    export, calendar = [each for each in admin.seen if each.file]
    assert (export.kind, export.filename[-4:], b"Tea" in export.file) == ("document", ".csv", True)
    assert (calendar.kind, calendar.file[:4]) == ("image", b"\x89PNG")


async def test_a_group_takes_commands_without_buttons_and_keeps_private_things_out(bot, admin, ada):
    group, bob = bot.cloud.group("Ferns", admin, ada), await bot.meet("Bob")
    said = ada.type("Bring a trowel", group=group)
    assert "/cancel 1" in await bot.ask(admin, "/schedule in 1 hour", group=group, quote=said)
    assert ada.phone not in await bot.ask(admin, "/window all", group=group)
    assert "trowel" in await bot.ask(ada, "show 1")
    assert "trowel" not in await bot.ask(bob, "show 1")
    await bot.run_for(hours=1)
    assert group.last.text == "Bring a trowel"
    await bot.ask(ada, "STOP")
    assert "Ferns · open" in await bot.ask(ada, "/window", group=group)


async def test_one_person_through_a_hidden_a_shown_and_a_new_number(any_database, clock):
    async with open_harness(any_database, clock) as bot:
        ada = bot.cloud.contact("Ada")
        ada.hides_phone = True
        await make_list(bot, ada)
        await bot.schedule(ada, "in 1 hour", "By id")
        await bot.schedule(NEWS, "in 25 hours", "Held")
        await bot.schedule(ada, "in 30 hours", "Renumbered")
        await bot.run_for(hours=26)
        assert ada.seen[1].body["recipient"] == ada.user_id

        ada.hides_phone = False
        assert await bot.ask(ada, "hello") == "Held"
        ada.change_number("15550109999")
        await bot.run_for(hours=4)
        assert (ada.last.text, ada.last.body["to"]) == ("Renumbered", "+15550109999")
        ada.hides_phone = True
        assert "you are on it" in await bot.ask(ada, "lists")
        rooms = [each.room for each in await bot.adapter.windows(bot.caller(), None)]
        assert rooms == ["whatsapp:+15550109999", bot.admin.id]


@pytest.mark.parametrize("told", ["wa_id", "user_id"])
async def test_a_new_number_keeps_the_stop_and_never_leads_back_to_the_old(bot, cloud, ada, told):
    await bot.ask(ada, "STOP")
    ada.type("from the old number")
    late = cloud.webhooks.pop()
    new = {"wa_id": "15550109999", "user_id": "US.2"}[told]
    ada.send("system", {"type": "user_changed_number", told: new})
    cloud.webhooks.append(late)
    await cloud.post(bot.client, cloud.envelope([cloud.webhooks.pop(0)]))
    await bot.settle()
    windows = await bot.adapter.windows(bot.caller(), None)
    assert [each.room[-len(new) :] for each in windows if each.stopped] == [new]
