"""A number as people write it, and as WhatsApp spells it, is one contact."""

import pytest

from bot.adapters.whatsapp.ids import spellings
from scheduler.roles import Caller, Permit, Role
from tests.fakes.whatsapp.harness import open_harness

pytestmark = pytest.mark.parametrize(
    ("typed", "wa_id"),
    [
        ("+55 31 98765-4321", "553187654321"),
        ("+55 11 8765-4321", "5511987654321"),
        ("+52 55 1234 5678", "5215512345678"),
        ("+54 11 2345-6789", "5491123456789"),
    ],
)


def compact(typed):
    return typed.replace(" ", "").replace("-", "")


async def test_an_admin_is_one_however_the_number_was_configured(sqlite_file, clock, typed, wa_id):
    async with open_harness(sqlite_file, clock, admins=(f"whatsapp:{typed}",)) as bot:
        ana = bot.cloud.contact("Ana", wa_id)
        await bot.service.outbox.alert("test", "Mind the ferns")
        await bot.settle()
        answer = await bot.ask(ana, "schedule in 1 hour Tea")
        assert ("Scheduled #1" in answer, answer.count("Mind the ferns")) == (True, 1)
        await bot.run_for(hours=1)
        assert ana.last.text == "Tea"


async def test_roles_blocks_tokens_and_rooms_match(bot, cloud, admin, typed, wa_id):
    ana = cloud.contact("Ana", wa_id)
    await bot.ask(admin, "use WhatsApp")
    await bot.ask(admin, f"roles moderator {compact(typed)}")  # before she has written
    assert "Made the list" in await bot.ask(ana, "lists new news")
    await bot.ask(admin, f"roles revoke +{wa_id}")
    assert "Only admins" in await bot.ask(ana, "lists new more")
    await bot.ask(admin, f"roles moderator {typed}")
    assert "Made the list" in await bot.ask(ana, "lists new more")
    room = f"whatsapp:{compact(typed)}"
    token = Caller("token:a", "a", bot.clock.now(), permit=Permit(Role.AUTHOR, frozenset([room])))
    assert (await bot.service.access.enter(token, room)).room.id == ana.id
    assert "Blocked Ana" in await bot.ask(admin, f"block {typed}")


async def test_somebody_who_was_added_is_one_member_and_their_stop_holds(
    bot, cloud, admin, typed, wa_id
):
    ana = cloud.contact("Ana", wa_id, dialled=compact(typed))
    news = await bot.make_list()
    assert "Added 1 member" in await bot.ask(admin, f"lists add news {typed}, +{wa_id}")
    series = await bot.schedule(news, "every day at 13:00", "Tea")
    await bot.run_for(hours=1)
    assert await bot.tap(ana, "Show it") == "Tea"
    await bot.ask(ana, "PARAR")
    await bot.run_for(days=1)
    assert await bot.states(series) == ["sent", "skipped"]
    assert "Removed 1" in await bot.ask(admin, f"lists remove news +{wa_id}")


async def test_a_role_is_given_to_a_number_with_its_national_prefix(
    bot, cloud, admin, typed, wa_id
):
    await bot.greet(cloud.contact("Ana", wa_id))
    await bot.ask(admin, "use WhatsApp")
    dialled = f"{typed[:4]}{'044 ' if typed[:3] == '+52' else '0'}{typed[4:]}"
    assert "Ana is now a moderator" in await bot.ask(admin, f"roles moderator {dialled}")


def test_only_mobiles_have_two_spellings(typed, wa_id):
    assert spellings(f"whatsapp:+{wa_id}")[1] == f"whatsapp:{compact(typed)}"
    assert spellings("whatsapp:+553132654321") == ("whatsapp:+553132654321",)
