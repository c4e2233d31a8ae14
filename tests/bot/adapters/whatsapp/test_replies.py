"""Members write to a list's owner, who answers; and the owner decides who is on the list."""

from itertools import pairwise

import pytest

from bot.adapters.whatsapp.lists import relay
from tests.conversations.drivers.discord import Discord
from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.whatsapp import WhatsApp
from tests.conversations.stage import open_stage
from tests.fakes.whatsapp.harness import open_harness

PAID = "I have paid, can you confirm?"


@pytest.fixture
async def news(bot, admin, ada):
    return await bot.make_list(ada)


@pytest.mark.parametrize("answer", ["Yes, *thank you*", "Stop", "cancel 1"])
async def test_the_owner_answers_by_replying(bot, admin, ada, news, answer):
    assert "passed your message on" in await bot.ask(ada, PAID)
    assert admin.texts == [f"*news* · Ada Lovelace (+{ada.phone})\n> {PAID}"]
    assert "Sent to Ada" in await bot.ask(admin, answer, quote=admin.last.id)
    assert ada.last.text == f"*news*\n{answer}"


async def test_a_reply_to_a_confirmation_means_its_schedule(bot, admin):
    await bot.ask(admin, "/schedule in 3 days Tea")
    confirmation = admin.last.id
    await bot.ask(admin, "/schedule in 4 days Cake")
    assert "Changed #1" in await bot.ask(admin, "make it 8pm", quote=confirmation)


async def test_the_button_answers_after_a_rename_and_only_for_moderators(bot, admin, ada, news):
    bob = await bot.meet("Bob")
    await bot.ask(ada, PAID)
    await bot.ask(bob, f"{admin.last.buttons['Answer']} No")
    assert ("Only" in bob.last.text, "Ada" in bob.last.text, len(ada.seen)) == (True, False, 1)
    await bot.ask(admin, "lists rename news donors")
    assert "What should I send to Ada" in await bot.tap(admin, "Answer")
    admin.send_file(b"receipt", "application/pdf", filename="receipt.pdf", caption="Here")
    await bot.settle()
    assert (ada.last.file, ada.last.text) == (b"receipt", "*donors*\nHere")


@pytest.mark.parametrize(
    "text",
    [
        "Use my old card",
        "Help me please, I paid twice",
        "Show time",
        "Leave it",
        "Done",
        "Join tomorrow?",
        "Lists open when?",
    ],
)
async def test_words_that_begin_like_a_command_are_passed_on(bot, admin, ada, news, text):
    answer = await bot.ask(ada, text)
    assert admin.last.text.endswith(text)
    assert answer in ("", "I have passed your message on to the owner of news.")


@pytest.mark.parametrize("text", ["timezone Europe/Berlin", "Timezone New York", "language elvish"])
async def test_a_refused_setting_is_answered_and_not_passed_on(bot, admin, ada, news, text):
    assert await bot.ask(ada, text) == await bot.ask(ada, f"/{text}") != ""
    assert admin.seen == []


@pytest.mark.parametrize(
    ("kind", "content", "shown"),
    [
        ("location", {"latitude": 52.5, "longitude": -13}, "> 📍 52.5, -13"),
        ("location", {"latitude": 1.5, "longitude": 2.5, "name": "Stop"}, "> Stop\n> 📍 1.5, 2.5"),
        (
            "contacts",
            [{"name": {"formatted_name": "Cy"}, "phones": [{"phone": "+1 555 0100"}]}, None],
            "> 👤 Cy +1 555 0100",
        ),
    ],
)
async def test_a_place_or_a_card_is_passed_on(bot, admin, ada, news, kind, content, shown):
    ada.send(kind, content)
    await bot.settle()
    assert admin.last.text.endswith(shown)
    assert ada.texts == ["I have passed your message on to the owner of news."]


@pytest.mark.parametrize("form", ["response", "status"])
@pytest.mark.parametrize("code", [100, 131026, 131050, 132001])
async def test_messages_outlast_a_refused_prompt_in_their_order(bot, cloud, ada, code, form):
    await bot.make_list(ada)
    cloud.fail(code, form=form, to=bot.admin)
    for text in (PAID, "And I have moved"):
        await bot.ask(ada, text)
        await bot.run_for(hours=15)
    told = await bot.ask(bot.admin, "lists")
    assert told.index(PAID) < told.index("And I have moved")
    prompts = [each.at for each in bot.admin.seen if each.template]
    assert all((later - earlier).days >= 1 for earlier, later in pairwise(prompts))


@pytest.mark.parametrize("form", ["response", "status"])
async def test_a_number_that_is_not_on_whatsapp_brings_one_notice(bot, cloud, admin, form):
    cloud.approve("news", "News: {{1}} Bye.")
    room = await bot.make_list(cy := cloud.contact("Cy"), template="news")
    cloud.fail(131026, form=form, to=cy, times=9)
    post = await bot.schedule(room, "every hour")
    await bot.run_for(hours=3, minutes=30)
    assert await bot.states(post) == ["failed", "skipped", "skipped"]
    assert [each.startswith(f"Cy (+{cy.phone}) is not on") for each in admin.texts] == [True]


async def test_somebody_stops_and_comes_back_in_their_own_words(bot, admin, ada, news):
    assert "tap Stop" in await bot.ask(ada, "Leave me out of it")
    assert "Stopped" in await bot.tap(ada, "Stop")
    assert "Welcome back" in await bot.ask(ada, "I want them again")


async def test_messages_wait_for_the_owner_behind_one_prompt(any_database, clock):
    async with open_harness(any_database, clock) as bot:
        ada, owner = bot.cloud.contact("Ada"), bot.admin
        await bot.make_list(ada)
        await bot.ask(ada, PAID)
        ada.send_file(b"picture", "image/png", caption="The slip")
        await bot.run_for(hours=2)
        await bot.housekeep()
        assert [each.template for each in owner.seen] == ["window_reopen"]
        await bot.run_for(days=9)
        bot.cloud.expire_media()
        await bot.restart()
        await bot.service.outbox.prune()
        await bot.housekeep()
        assert [(each.at - owner.seen[0].at).days for each in owner.seen] == [0, 1, 2, 9]
        told = await bot.tap(owner, "Show it")
        assert (PAID in told, "The slip" in told, "Nothing" in told) == (True, True, False)
        assert [each.file for each in owner.seen if each.file] == [b"picture"]
        assert "window is closed" in await bot.ask(owner, "Yes", quote=owner.last.id)


async def test_one_member_can_send_only_so_much(bot, admin, ada, news, monkeypatch):
    monkeypatch.setattr(relay, "FILE_BYTES", 10)
    for _ in range(2):
        ada.send_file(b"123456", "image/png")
    for number in range(relay.MESSAGES):
        ada.type(f"Word number {number}")
    await bot.run_for(minutes=1)
    assert [each.file for each in admin.seen if each.file] == [b"123456"]
    assert sum("Ada" in each for each in admin.texts) == relay.MESSAGES
    assert [each.split()[1] for each in ada.texts] == ["have", "could", "is"]


async def test_the_owner_turns_replies_off(bot, admin, ada, news):
    assert "Only" in await bot.ask(ada, "/lists replies news off")
    assert "reach nobody" in await bot.ask(admin, "lists replies news off")
    assert (await bot.ask(ada, "Use my old card"), len(admin.seen)) == ("", 1)
    assert "reach its owner" in await bot.ask(admin, "lists replies news on")


async def test_a_message_goes_to_the_owner_of_the_list_that_it_is_about(bot, admin, ada, news):
    bob = await bot.meet("Bob")
    await bot.ask(admin, "use WhatsApp")
    await bot.ask(admin, f"roles moderator +{bob.phone}")
    for command in ("lists new yoga", "lists consent", f"lists add yoga +{ada.phone}"):
        await bot.ask(bob, command)
    await bot.schedule(news, "in 1 hour", "Tea")
    await bot.schedule("whatsapp:list:yoga", "in 2 hours", "Mats")
    await bot.run_for(hours=2)
    await bot.ask(ada, "Green for me", quote=ada.seen[0].id)
    await bot.ask(ada, "I have my own")
    assert (admin.last.text[-12:], bob.last.text[-13:]) == ("Green for me", "I have my own")
    await bot.ask(admin, f"roles remove +{bob.phone}")
    await bot.ask(ada, "And a block too")
    assert admin.last.text.endswith("And a block too")


async def test_a_closed_list_takes_only_those_who_are_added(bot, admin, ada):
    bob = await bot.meet("Bob")
    assert "Anyone can see and join donors" in await bot.ask(admin, "lists new donors")
    await bot.ask(bob, "join donors")
    assert "is closed" in await bot.tap(admin, "Close")
    for command in ("consent", f"add donors +{ada.phone}", f"remove donors +{bob.phone}"):
        await bot.ask(admin, f"lists {command}")
    assert "is closed" in await bot.ask(admin, "lists rename donors friends")
    for command in ("lists", "join", "join friends", "leave friends", "/rooms"):
        assert "friends" not in await bot.ask(bob, command)
    assert "You left" in await bot.ask(ada, "leave friends")
    assert "Ada" in await bot.ask(admin, "lists left friends")
    assert "You joined" in await bot.ask(ada, "join friends")
    await bot.ask(ada, "leave friends")
    await bot.ask(admin, f"lists remove friends +{ada.phone}")
    assert "no such list" in await bot.ask(ada, "join friends")
    await bot.ask(admin, "lists open friends")
    assert "You joined" in await bot.ask(bob, "join friends")


async def test_the_name_that_the_owner_gave_stays(bot, cloud):
    maria = cloud.contact("Maria")
    room = await bot.make_list(maria)
    maria.name = "🌸mama🌸"
    await bot.ask(maria, "Hi")
    await bot.schedule(room, "in 1 hour", "Dear {name}")
    await bot.run_for(hours=1)
    assert maria.last.text == "Dear Maria"


@pytest.mark.parametrize(
    ("kind", "replies"), [(Discord, False), (Telegram, False), (Telegram, True)]
)
async def test_the_owner_may_be_on_another_platform(sqlite_file, clock, kind, replies):
    async with open_stage(sqlite_file, clock, kind, WhatsApp) as (chat, whatsapp):
        owner, ada = chat.admin.dm, whatsapp.fake.contact("Ada")
        await owner.say("/lists new donors")
        ada.type("join donors")
        ada.send_file(b"slip", "application/pdf", filename="slip.pdf", caption=PAID)
        await chat.wait(seconds=10)
        notice = chat.last_notice(owner)
        assert ("Ada" in notice.text, PAID in notice.text, notice.files) == (True, True, [b"slip"])
        if replies:
            owner.account.dm.say(owner.account, "Yes", reply_to=notice.native[0])
            await owner.say("/lists")
        else:
            await owner.press("Answer", notice)
            assert "Sent to Ada" in (await owner.answer("Yes")).text
        assert ada.last.text == "*donors*\nYes"
