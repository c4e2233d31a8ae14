from dataclasses import replace
from datetime import date, timedelta

import pytest

from scheduler.content import Attachment, Campaign, Content
from scheduler.errors import Conflict, Invalid, TooLarge
from scheduler.limits import Limits
from scheduler.schedule import Query, Status
from scheduler.service import Change, Ended, TimePassed
from scheduler.text import Text
from tests.world import ADMIN, ROOM


def file_of(data):
    return Content(attachments=(Attachment.of("document", "notes.txt", "text/plain", data),))


async def test_an_edit_of_an_older_version_is_refused_and_names_who_came_first(world):
    schedule_id, edit = await world.schedule("in 1 hour"), world.service.schedules.edit
    await edit(world.caller(ADMIN), schedule_id, Change(text=Text("First")), version=1)
    with pytest.raises(Conflict, match=r"Admin changed #1 meanwhile \(text\)"):
        await edit(world.caller(), schedule_id, Change(text=Text("Second")), version=1)


async def test_a_series_stays_editable_but_an_ended_schedule_does_not(world):
    series, once = await world.schedule("every hour"), await world.schedule("in 1 minute")
    await world.run_for(hours=1)
    await world.service.schedules.edit(world.caller(), series, Change(text=Text("New")), version=1)
    with pytest.raises(Ended):
        await world.service.schedules.edit(world.caller(), once, Change(text=Text("New")))


async def test_a_new_zone_keeps_the_wall_time(world):
    schedule_id = await world.schedule("tomorrow 9am")
    result = await world.service.schedules.edit(
        world.caller(), schedule_id, Change(zone="Asia/Tokyo")
    )
    assert result.before.next_at - result.schedule.next_at == timedelta(hours=9)


async def test_resuming_catches_nothing_up_and_a_passed_time_needs_a_new_one(world):
    series, once = await world.schedule("every day at 9am"), await world.schedule("in 1 hour")
    for number in (series, once):
        await world.service.lifecycle.pause(world.caller(), number)
    await world.run_for(days=3)
    resumed = await world.service.lifecycle.resume(world.caller(), series)
    with pytest.raises(TimePassed):
        await world.service.lifecycle.resume(world.caller(), once)
    assert resumed.schedule.next_at == world.clock.now() + timedelta(hours=21)
    assert world.platform.requests == []


async def test_a_pause_ends_by_itself_in_time_for_a_post_at_that_instant(world):
    schedule_id = await world.schedule("every day at 12:00", "{weekday}")
    await world.service.lifecycle.pause(
        world.caller(), schedule_id, world.clock.now() + timedelta(3)
    )
    await world.run_for(days=4)
    assert world.platform.texts() == ["Tuesday", "Wednesday"]


async def test_skips_leave_a_campaigns_other_texts_on_their_days(world):
    campaign = Campaign(texts=tuple(map(Text, "abcd")))
    schedule_id = await world.schedule("every day at 9am 4 times", "", campaign=campaign)
    await world.service.lifecycle.skip(world.caller(), schedule_id)
    await world.service.lifecycle.skip(world.caller(), schedule_id, date(2026, 12, 22))
    await world.service.schedules.edit(
        world.caller(), schedule_id, Change(occurrence=(4, Text("D")))
    )
    await world.run_for(days=5)

    assert world.platform.texts() == ["b", "D"]
    assert await world.states(schedule_id) == ["skipped", "sent", "skipped", "sent"]
    assert (await world.get(schedule_id)).status is Status.COMPLETED


async def test_a_skip_follows_its_day_from_rule_to_rule(world):
    schedule_id = await world.schedule("every day at 9am")
    await world.service.lifecycle.skip(world.caller(), schedule_id)
    for phrase in ("every day at 10am", "every day at 9am"):
        await world.service.schedules.edit(
            world.caller(), schedule_id, Change(rule=world.rule(phrase))
        )
    await world.run_for(days=2)
    assert await world.states(schedule_id) == ["skipped", "sent"]


async def test_a_campaign_needs_a_text_for_each_post_unless_they_rotate(world):
    campaign = Campaign(texts=(Text("a"), Text("b")))
    with pytest.raises(Invalid, match="needs 3 texts, not 2"):
        await world.schedule("every day at 9am 3 times", "", campaign=campaign)
    await world.schedule("every day at 9am 3 times", "", campaign=replace(campaign, rotate=True))
    await world.run_for(days=4)
    assert world.platform.texts() == ["a", "b", "a"]


async def test_a_changed_template_changes_future_posts(world):
    templates = world.service.templates
    await templates.save(world.caller(), ROOM, "Hi", Content(Text("Old")))
    schedule_id = await world.schedule("every hour", template="hi")
    await world.run_for(hours=1)
    assert await templates.save(world.caller(), ROOM, "hi", Content(Text("New"))) == [schedule_id]
    with pytest.raises(Conflict, match="used by #1"):
        await templates.delete(world.caller(), ROOM, "hi")
    await templates.delete(world.caller(), ROOM, "hi", in_use=True)
    await world.run_for(hours=1)
    assert world.platform.texts() == ["Old", "New"]


async def test_a_file_is_posted_from_the_database_and_erased_with_its_last_schedule(world):
    first, second = [await world.schedule("in 1 hour", content=file_of(b"same")) for _ in range(2)]
    await world.service.lifecycle.erase(world.caller(), first)
    await world.run_for(hours=1)
    [attachment] = world.platform.posted[0][1].post.content.attachments
    assert await attachment.read() == b"same"

    await world.service.lifecycle.erase(world.caller(), second)
    async with world.database.read() as tx:
        assert await tx.files.get(attachment.digest) is None
    assert await world.schedule("in 1 hour") == second + 1


async def test_a_passed_limit_is_named_and_stores_nothing(world):
    limits = Limits(schedules_per_room=2, attachment_mb=1, room_storage_mb=1)
    world.restart(replace(world.policy, limits=limits))
    await world.schedule("in 1 hour", content=file_of(b"a" * 600_000))
    with pytest.raises(TooLarge, match="1 MB a file"):
        await world.schedule("in 1 hour", content=file_of(b"b" * 1_000_001))
    with pytest.raises(TooLarge, match="1 MB here"):
        await world.schedule("in 1 hour", content=file_of(b"c" * 600_000))

    schedules = world.service.schedules
    two = [await schedules.prepare(world.caller(), world.draft("in 1 hour")) for _ in range(2)]
    with pytest.raises(Invalid, match="2 active schedules"):
        await schedules.add(world.caller(), two)
    assert await world.service.lookup.count(world.caller(), ROOM, Query()) == 1


@pytest.mark.parametrize(
    "text", [" \n", "a\0b", "\ud83d", "{days_left}", "{days_until:2027-02-30}"]
)
async def test_text_that_could_not_be_posted_is_refused_at_once(world, text):
    with pytest.raises(Invalid) as caught:
        await world.schedule("every day at 9am", text)
    assert caught.value.field == "text"


async def test_words_are_searched_as_typed(world):
    for text in ("100% Ёлка", "100 trees", "a_b"):
        await world.schedule("in 1 hour", text)
    for words, count in (("100%", 1), ("ёЛКА 100", 1), ("_", 1), ("' OR 1=1 --", 0), ("\0", 0)):
        assert await world.service.lookup.count(world.caller(), ROOM, Query(words=words)) == count


async def test_every_step_writes_its_event(world):
    once, cancelled = await world.schedule("in 1 hour"), await world.schedule("in 2 hours")
    await world.service.lifecycle.pause(world.caller(), cancelled)
    await world.service.lifecycle.cancel(world.caller(), cancelled)
    await world.run_for(hours=3)
    events = await world.service.lookup.events(world.caller(), ROOM, after=0)
    assert [(each.type, each.schedule_id) for each in events] == [
        ("schedule.created", once),
        ("schedule.created", cancelled),
        ("schedule.updated", cancelled),
        ("schedule.cancelled", cancelled),
        ("delivery.sent", once),
        ("schedule.completed", once),
    ]


async def test_pruning_forgets_only_what_has_long_ended(world):
    done = await world.schedule("in 1 hour", content=file_of(b"old"))
    series = await world.schedule("every month on the 1st at 9am", content=file_of(b"in use"))
    digests = [(await world.get(each)).message.content.digests.pop() for each in (done, series)]
    await world.run_for(days=45)
    await world.service.lifecycle.pause(world.caller(), series)
    await world.service.outbox.prune()
    assert await world.states(done) == ["sent"]

    await world.run_for(days=100)
    await world.service.outbox.prune()
    page = await world.service.lookup.find(world.caller(), ROOM, Query(statuses=()))
    assert [each.id for each in page.schedules] == [series]
    assert [each.due_at.month for each in await world.deliveries(series)] == [2]
    assert await world.service.lookup.events(world.caller(), ROOM, after=0) == []
    async with world.database.read() as tx:
        assert list(await tx.files.sizes(digests)) == digests[1:]


async def test_a_paused_series_previews_the_post_that_it_will_resume_with(world):
    schedule_id = await world.schedule("every Monday at 9am", "{weekday} {date}")
    await world.service.lifecycle.pause(
        world.caller(), schedule_id, world.clock.now() + timedelta(10)
    )
    post = await world.service.lookup.preview(world.caller(), schedule_id)
    assert post.content.text.plain == "Monday 4 Jan 2027"
