"""A database that a release wrote opens whole, and its schedules post as they would have."""

import asyncio
import json
from contextlib import asynccontextmanager
from datetime import datetime
from pathlib import Path

import pytest
from sqlalchemy import Boolean, LargeBinary, MetaData, text

from bot.adapters.inbox import Inbox
from scheduler.changes.events import public_text
from scheduler.roles import Role
from scheduler.schedule import Query, Status
from scheduler.usage import Account
from storage import migrations
from storage.database import open_database
from tests.bot.commands.talk import FORMS, POLICY, Talk
from tests.fakes.clock import FakeClock
from tests.storage.released import observing_01fea4d
from tests.storage.released.observing import future, holdings
from tests.world import ADMIN, AUTHOR, MEMBER, MODERATOR, OTHER, ROOM, World

RELEASED = Path(__file__).parent / "released"
RECORD = json.loads((RELEASED / "9a70e6a.json").read_text("utf-8"))
RECORD_01FEA4D = json.loads((RELEASED / "01fea4d.json").read_text("utf-8"))


def _fill(connection, tables, revision):
    migrations.upgrade(connection, revision)
    schema = MetaData()
    schema.reflect(connection)
    assert set(schema.tables) == {*tables, "alembic_version"}
    for name, (columns, *rows) in tables.items():
        if not rows:
            continue
        table = schema.tables[name]
        values = [
            {key: _value(table.c[key], value) for key, value in zip(columns, row, strict=True)}
            for row in rows
        ]
        connection.execute(table.insert(), values)
        if connection.dialect.name == "postgresql" and table.autoincrement_column is not None:
            sequence = f"pg_get_serial_sequence('{name}', 'id')"
            connection.execute(text(f"SELECT setval({sequence}, max(id)) FROM {name}"))


def _value(column, value):
    if value is None:
        return None
    if isinstance(column.type, LargeBinary):
        return bytes.fromhex(value)
    return bool(value) if isinstance(column.type, Boolean) else value


@pytest.fixture(params=["sqlite", "postgres"])
def new_database(request, tmp_path):
    if request.param == "postgres":
        return request.getfixturevalue("postgres").new_database()
    (tmp_path / "old.db").touch()
    return str(tmp_path / "old.db")


@asynccontextmanager
async def upgraded(location, tables=RECORD["tables"], revision="0002", now=RECORD["now"]):
    async with open_database(location, migrate=False) as database, database.write() as tx:
        await tx.connection.run_sync(_fill, tables, revision)
    async with open_database(location) as database:
        world = World(database, FakeClock(datetime.fromisoformat(now)), POLICY)
        for room in (ROOM, OTHER):
            world.platform.roles[MODERATOR, room] = Role.MODERATOR
            world.platform.roles[AUTHOR, room] = Role.AUTHOR
        yield world


async def test_everything_is_found_and_posts_as_before(new_database):
    async with upgraded(new_database) as world:
        found = json.loads(json.dumps(await holdings(world)))
        for name, expected in RECORD["holdings"].items():
            assert found[name] == expected, name
        async with world.database.read() as tx:
            assert (await tx.usage.of(Account("person", MODERATOR))).schedules == 10
        assert await future(world) == RECORD["future"]


async def test_its_buttons_and_open_questions_still_work(new_database):
    async with upgraded(new_database) as world:
        talk, buttons = Talk(world), RECORD["buttons"]

        async def press(label, user=MODERATOR):
            return await talk.user(user).say(buttons[label], how="pressed")

        assert "The text is not allowed" in await talk.dm().say("/history 12", how="pressed")
        await talk.dm().say("The rent is due")
        assert (await world.get(7)).message.content.text.plain == "The rent is due"
        await press("Long")
        assert (await world.get(6)).message.title.startswith("A title that")
        await press("First reading", AUTHOR)
        new = await world.get(15)
        assert (new.next_at.month, new.message.content.attachments[0].name) == (4, "cat.png")
        await press("Cancel")
        assert (await world.get(14)).status is Status.CANCELLED
        await press("Cancel all")
        page = await world.service.lookup.find(world.caller(ADMIN), ROOM, Query())
        assert [each.id for each in page.schedules] == [15]


async def test_an_author_id_that_no_index_takes_does_not_stop_the_upgrade(postgres):
    columns, first, *rest = RECORD["tables"]["schedules"]
    author = "".join(f"{n * 7_919 % 65_521:x}" for n in range(1_500))
    first = [author if key == "author" else each for key, each in zip(columns, first, strict=True)]
    tables = RECORD["tables"] | {"schedules": [columns, first, *rest]}
    async with upgraded(postgres.new_database(), tables) as world:
        assert (await world.get(1)).author == author


async def test_what_a_closed_room_paused_is_offered_to_be_resumed(new_database):
    columns, first, *rest = RECORD["tables"]["schedules"]
    paused = dict(zip(columns, first, strict=True)) | {"status": "paused", "next_at": None}
    schedules = [list((paused | {"id": number}).values()) for number in (101, 102, 103)]
    names, *events = RECORD["tables"]["events"]
    closed = "paused: the bot was removed"
    # A person resumed the second and paused it again. Only a person ever paused the third.
    changes = [(101, None, closed), (102, None, closed), (102, MODERATOR, "paused")]
    for at, (number, actor, detail) in enumerate([*changes, (103, MODERATOR, "paused")]):
        event = dict(zip(names, events[0], strict=True)) | {"id": 1000 + at, "actor": actor}
        event |= {"type": "schedule.updated", "schedule_id": number, "detail": detail}
        events.append(list(event.values()))
    tables = {"schedules": [columns, first, *rest, *schedules], "events": [names, *events]}
    async with upgraded(new_database, RECORD["tables"] | tables) as world:
        assert await world.service.rooms.paused_by_closing([paused["room"]]) == [101]


@pytest.fixture
async def world(new_database):
    """Around the database that commit 01fea4d wrote. Its recorder says what each schedule is."""
    tables, now = RECORD_01FEA4D["tables"], RECORD_01FEA4D["now"]
    async with upgraded(new_database, tables, "0010", now) as world:
        world.platform.roles[MEMBER, ROOM] = Role.MEMBER
        world.platform.roles[MODERATOR, observing_01fea4d.THIRD] = Role.MODERATOR
        yield world


async def test_01fea4d_everything_is_found_and_posts_as_before(world):
    found = json.loads(json.dumps(await observing_01fea4d.holdings(world)))
    for name, expected in RECORD_01FEA4D["holdings"].items():
        assert found[name] == expected, name
    assert await observing_01fea4d.future(world) == RECORD_01FEA4D["future"]


async def test_01fea4d_its_feed_queue_and_rooms_can_still_be_changed(world):
    feed = await observing_01fea4d.follow_calendar(world, "Yoga", "Winter fair")
    posts = await world.service.feeds.posts(world.caller(), feed)
    texts = {each.id: each.message.content.text.plain for each in posts}
    assert texts == {5: "Soon: Yoga", 6: "Soon: Winter fair"}
    mod = Talk(world).user()
    await mod.say("/cancel 4")
    assert (await world.get(2)).next_at.day == 20
    assert "Tue 22 Dec 2026 09:00" in await mod.say("/queue Figs")
    await world.service.other_rooms.leave(world.caller(), OTHER, 1)
    assert (await world.get(1)).also_in == (f"{observing_01fea4d.THIRD}/7",)
    assert await world.service.rooms.paused_by_closing(["fake:closed"]) == [12]


async def test_01fea4d_every_open_question_can_still_be_answered(world):
    talk, buttons = Talk(world), RECORD_01FEA4D["buttons"]

    async def made(number):
        schedule = await world.get(number)
        content = schedule.message.content
        files = [each.name for each in content.attachments]
        return schedule.room, f"{schedule.next_at:%d %b %H:%M}", content.text.plain, *files

    await talk.user().say("today at 6pm")
    assert await made(15) == (ROOM, "19 Dec 18:00", "Awaits its time", "cat.png")
    await talk.user(MEMBER).say("today at 7pm")
    assert await made(16) == (MEMBER, "19 Dec 19:00", "water the plants")
    assert (await world.get(16)).message.options.reminder
    await talk.user(room=OTHER).say("daily at 8am")
    assert await made(17) == (OTHER, "20 Dec 08:00", "Limes", "cat.png")
    assert await world.service.queue.in_order([17]) == [17]
    await talk.user(AUTHOR).say(buttons["First reading"], how="pressed")
    assert await made(18) == (ROOM, "03 Apr 09:00", "Which month?")
    fields = {"when": "today at 8pm", "message": "From a form"}
    await talk.user(AUTHOR, OTHER, FORMS).say(buttons["Form"], how="submitted", fields=fields)
    assert await made(19) == (OTHER, "19 Dec 20:00", "From a form")
    await talk.dm().say("Changed once more")
    assert await made(9) == (ROOM, "19 Dec 16:00", "Changed once more")
    await talk.user().say(buttons["Long"], how="pressed")
    assert (await world.get(1)).message.title.startswith("A title that")
    await talk.user(ADMIN).say(buttons["Cancel all"], how="pressed")
    page = await world.service.lookup.find(world.caller(ADMIN), ROOM, Query(order="id"))
    assert [each.id for each in page.schedules] == [15, 18]


async def test_01fea4d_what_it_stored_in_english_is_worded_in_another_language(world):
    talk = Talk(world)
    await world.service.rooms.configure(world.caller(), ROOM, language="de")
    for user in (MODERATOR, AUTHOR):
        await world.service.people.set_language(world.caller(user), "de")
    mod, author = talk.user(), talk.user(AUTHOR)
    assert "verpasst · Der Bot lief nicht" in await mod.say("/history 14")
    assert "1 Termin lässt sich nicht ankündigen" in await mod.say("/feed")
    show_again = RECORD_01FEA4D["buttons"]["First reading"].rpartition(" ")[0]
    assert "„Do., 4. März 2027 09:00“" in await author.say(show_again, how="pressed")

    async def changes(user, number):
        lines = (await user.say(f"/history {number}")).partition("Änderungen\n")[2].splitlines()
        return [each.split(" · ")[1] for each in lines]

    assert await changes(mod, 9) == [
        *("Beitrag gelöscht", "Beitrag korrigiert", "sofort gesendet", "wiederhergestellt"),
        *("abgesagt", "fortgesetzt", "pausiert", "20. Dez. 2026 ausgelassen"),
    ]
    assert await changes(mod, 10) == ["erneut gesendet", "erstellt"]
    assert (await changes(talk.dm(AUTHOR), 8))[:2] == ["aufgeschoben", "als erledigt markiert"]
    assert (await changes(mod, 1))[0] == "geändert: Text, Räume"
    await world.run_for(hours=2)
    notices = world.platform.texts(MODERATOR, "notice")
    assert "Ich habe #12 pausiert" in notices[0]
    assert "Sa., 19. Dez. 12:30 UTC, wurde verpasst: Der Bot lief nicht" in notices[-1]


async def test_01fea4d_a_waiting_message_is_handled_however_often_it_was_replayed(world):
    """A key is the count as that release stored it: 100 for a crash in acting, 1 for any other."""
    fates = asyncio.Queue()

    async def handle(payload):
        fates.put_nowait((payload, "handled"))

    async def report(_key, payload):
        fates.put_nowait((payload, "set aside"))

    task = asyncio.create_task(Inbox(world.database, world.clock, "fake", report).run(handle))
    try:
        async with asyncio.timeout(30):
            found = dict([await fates.get() for _ in range(6)])
    finally:
        task.cancel()
        await asyncio.wait([task])
    assert found == dict.fromkeys((0, 5, 99, 203, 498, 500), "handled")


@pytest.mark.parametrize(("record", "revision"), [(RECORD, "0002"), (RECORD_01FEA4D, "0010")])
async def test_each_event_of_a_schedule_has_the_action_that_its_text_told(
    new_database, record, revision
):
    async with (
        upgraded(new_database, record["tables"], revision, record["now"]) as world,
        world.database.read() as tx,
    ):
        events = await tx.events.after(0, None, 1000)
    for event in events:
        if event.type.startswith("schedule."):
            assert public_text(event.action) == event.detail
        else:
            assert event.action is None
    actions = [each.action for each in events if each.action]
    assert {"created", "paused", "cancelled"} <= {each.name for each in actions}
    assert not [name for each in actions for name in each.fields if " " in name]
