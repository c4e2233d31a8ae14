"""Fill a database with schedules far faster than commands could, in the same stored form."""

from itertools import islice

from sqlalchemy import insert

from scheduler.content import Content
from scheduler.recurrence import Once
from scheduler.rooms import Room
from scheduler.schedule import Message, Schedule
from scheduler.text import Text
from storage import tables
from storage.schedules import to_row


async def seed(database, posts, author="bench:author"):
    """`posts` yields a room, a due instant and a text for each one-off schedule."""
    posts = iter(posts)
    while chunk := list(islice(posts, 10_000)):
        async with database.write() as tx:
            rooms = {room for room, _, _ in chunk}
            for room in rooms - (await tx.rooms.get(rooms)).keys():
                await tx.rooms.save(Room(room, title=room))
            rows = [to_row(_schedule(*post, author)) for post in chunk]
            await tx.connection.execute(insert(tables.schedules), rows)
            tx.signal("work")


def _schedule(room, due_at, text, author):
    return Schedule(
        room=room,
        author=author,
        message=Message(Content(Text(text))),
        rule=Once(due_at),
        zone="UTC",
        next_at=due_at,
        total=1,
        created_at=due_at,
    )
