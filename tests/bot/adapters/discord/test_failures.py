"""The delivery promise, on each way in which Discord can fail."""

import pytest

from scheduler.content import Attachment
from scheduler.delivery import State
from scheduler.schedule import Status
from tests.bot.adapters.discord.club import open_club, typed

ALWAYS = float("inf")
UNANSWERED = {
    "dropped after posting": lambda fake: fake.drop(),
    "dropped before posting": lambda fake: fake.drop(posted=False),
    "502 after posting": lambda fake: fake.fail(502, posted=True),
}


@pytest.mark.parametrize("fault", UNANSWERED)
@pytest.mark.parametrize("kind", ["text", "forum"])
async def test_an_unanswered_request_posts_once(club, kind, fault):
    channel = club.server.add_channel("target", kind)
    await club.create("Hello", channel)
    UNANSWERED[fault](club.fake)
    await club.run_for(minutes=2)
    [message] = [each for room in (channel, *channel.threads) for each in room.messages]
    delivery = await club.delivery()
    assert (delivery.message_ids, delivery.possible_duplicate) == ((message.id,), False)


async def test_a_request_that_hangs_meets_its_deadline_and_posts_once(sqlite_file, clock):
    async with open_club(sqlite_file, clock, timeout="1s") as club:
        await club.create()
        club.fake.hang(posted=True)
        await club.run_for(minutes=3)
        assert len(club.fake.calls()) > 1
        assert (club.general.texts, (await club.delivery()).state) == (["Hello"], State.SENT)


async def lose_the_answer_for_ten_minutes(club, posted):
    await club.create()
    club.fake.drop(posted=posted)
    await club.run_for(minutes=1)
    club.clock.advance(minutes=10)


@pytest.mark.parametrize("posted", [True, False])
async def test_once_the_nonce_is_forgotten_the_history_decides(club, posted):
    await lose_the_answer_for_ten_minutes(club, posted)
    club.member.write(club.general, "Hello")
    await club.run_for(minutes=1)
    assert [each.author.name for each in club.general.messages].count("Postdate") == 1
    assert not (await club.delivery()).possible_duplicate


async def test_an_earlier_post_with_the_same_words_is_not_taken_for_it(club):
    club.fake.post(club.general, club.fake.bot, {"content": "Hello"})
    await lose_the_answer_for_ten_minutes(club, posted=False)
    await club.run_for(minutes=1)
    assert club.general.texts == ["Hello", "Hello"]


async def test_without_the_history_a_resend_is_recorded_as_a_possible_duplicate(club):
    club.general.allow(club.server.bot_role, read_message_history=False)
    await lose_the_answer_for_ten_minutes(club, posted=True)
    await club.run_for(minutes=1)
    assert len(club.general.texts) == 2
    assert (await club.delivery()).possible_duplicate


async def test_a_post_that_was_deleted_before_the_resend_stays_deleted(club):
    await club.create(when="every minute")
    club.fake.drop()
    await club.run_for(minutes=1)
    club.general.messages.clear()
    await club.run_for(seconds=30)
    assert (club.general.texts, (await club.delivery()).state) == ([], State.SENT)


async def test_an_unreachable_discord_costs_no_attempt(club):
    await club.create()
    await club.fake.go_down()
    await club.run_for(seconds=95)
    await club.fake.come_up()
    await club.run_for(seconds=10)
    assert (club.general.texts, (await club.delivery()).attempts) == (["Hello"], 1)


async def test_an_outage_of_errors_costs_one_attempt(club):
    await club.create()
    outage = club.fake.fail(503, on="", times=ALWAYS)
    await club.run_for(seconds=95)
    assert len(club.fake.calls()) == 1
    outage.times = 0
    await club.run_for(seconds=10)
    assert (club.general.texts, (await club.delivery()).attempts) == (["Hello"], 2)


@pytest.mark.parametrize(("everywhere", "other_waits"), [(False, 0), (True, 90)])
async def test_a_throttle_is_waited_out_in_the_queue(club, everywhere, other_waits):
    other, start = club.server.add_channel("other"), club.clock.now()
    await club.create()
    await club.create(where=other, when="in 61 seconds")
    club.fake.throttle(91, everywhere)
    await club.run_for(minutes=3)
    waits = [round((each.messages[0].at - start).total_seconds()) for each in (club.general, other)]
    assert waits == [60 + 91, 61 + other_waits]
    assert (await club.delivery()).attempts == 1


async def test_a_spent_rate_limit_is_not_tried(club):
    await club.create("One")
    await club.create("Two")
    club.fake.exhaust(20)
    await club.run_for(minutes=2)
    first, second = club.general.messages
    assert ((second.at - first.at).total_seconds(), len(club.fake.calls())) == (20, 2)


CLOSINGS = {
    "The channel was deleted": lambda club: club.general.delete(),
    "I lack the Send Messages permission": lambda club: club.general.allow(
        club.server.bot_role, send_messages=False
    ),
    "I lack the View Channel permission": lambda club: club.general.allow(
        club.server.bot_role, view_channel=False
    ),
}


@pytest.mark.parametrize("reason", CLOSINGS)
async def test_a_closed_channel_pauses_its_schedules_and_the_author_is_told(club, reason):
    await club.create(when="every minute")
    CLOSINGS[reason](club)
    await club.run_for(minutes=3)
    assert (await club.schedule()).status is Status.PAUSED
    assert club.mod.dm.texts
    assert all(reason in text for text in club.mod.dm.texts)


async def test_a_lesser_permission_fails_the_post_and_send_now_mends_it(live):
    file = Attachment.of("document", "a.txt", "text/plain", b"a")
    await live.create(typed("Hello", attachments=(file,)), when="every day at 12:01")
    live.general.allow(live.server.bot_role, attach_files=False)
    await live.run_for(minutes=3)
    [notice] = live.mod.dm.messages
    assert "I lack the Attach Files permission" in notice.text
    assert (await live.schedule()).status is Status.SCHEDULED
    live.general.overwrites.clear()
    await live.mod.press(notice, "Send now")
    await live.run_for(seconds=1)
    assert live.general.texts == ["Hello"]


async def test_an_author_who_takes_no_direct_messages_is_told_in_the_channel(club):
    await club.create()
    club.mod.takes_dms = False
    club.fake.fail(400, code=200000)
    await club.run_for(minutes=3)
    [notice] = club.general.messages
    assert "Discord refused it: Injected error 200000" in notice.text


async def test_a_revoked_token_keeps_the_post_waiting(club, caplog):
    await club.create()
    good, club.fake.token = club.fake.token, "another"
    await club.run_for(minutes=3)
    assert "discord.token" in caplog.text
    club.fake.token = good
    await club.run_for(minutes=2)
    assert (club.general.texts, (await club.delivery()).attempts) == (["Hello"], 1)
