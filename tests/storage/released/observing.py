"""What a world holds and goes on to post, as JSON. The released code and today's both run this."""

from scheduler import codec
from scheduler.schedule import Query
from storage.tables import inbox
from storage.tokens import Tokens
from storage.whatsapp.chats import Chats
from storage.whatsapp.tables import sends
from tests.world import ADMIN, AUTHOR, OTHER, ROOM

CONTACT = "whatsapp:+15550100123"
_SCHEDULE = (
    *("id", "room", "thread", "author", "author_name", "template", "zone", "status", "next_at"),
    *("next_number", "total", "send_count", "resume_at", "version", "source", "created_at"),
)
_DELIVERY = ("room", "due_at", "number", "state", "attempts", "reason", "link", "message_ids")
_EVENT = ("type", "at", "room", "schedule_id", "detail", "actor", "actor_name")


def _values(thing, names):
    return [str(getattr(thing, name)) for name in names]


async def holdings(world):
    service, admin = world.service, world.caller(ADMIN)
    schedules = (await service.lookup.find(admin, None, Query(statuses=(), order="id"))).schedules
    place = await service.access.enter(world.caller(AUTHOR), OTHER)
    async with world.database.read() as tx:
        tokens = await Tokens(tx.connection).all()
        chat = await Chats(tx.connection).get(CONTACT)
        send = (await tx.connection.execute(sends.select())).one()
        inbound = list(await tx.connection.execute(inbox.select()))
        seen = await tx.people.rooms(AUTHOR)
    return {
        "schedules": [_values(each, _SCHEDULE) for each in schedules],
        "messages": [codec.to_data(each.message) for each in schedules],
        "times": [[str(at) for at in (*each.upcoming(3), *each.skips)] for each in schedules],
        "deliveries": [
            _values(delivery, _DELIVERY)
            for each in schedules
            for delivery in await world.deliveries(each.id)
        ],
        "events": [_values(each, _EVENT) for each in await service.lookup.events(admin, None, 0)],
        "templates": [
            [each.name, each.author, codec.to_data(each.content)]
            for each in await service.templates.all(admin, ROOM)
        ],
        "grants": [
            [room, person.id, person.name, str(role)]
            for room, person, role in await service.people.grants(admin, ROOM)
        ],
        "links": [room.id for room in await service.rooms.links(admin, OTHER)],
        "settings": _values(place.settings, ("zone", "language", "tidy", "quiet_hours")),
        "person": [place.own_zone, *sorted(seen)],
        "tokens": [_values(each, ("name", "digest", "permit", "created_at")) for each in tokens],
        "whatsapp": [*_values(chat, ("name", "heard_at")), *_values(send, ("chat", "kind", "at"))],
        "inbox": [[each.key, each.conversation, each.payload] for each in inbound],
    }


async def future(world):
    """All that reaches the platform in the next four days."""
    await world.run_for(days=4)
    posts = []
    for at, job in world.platform.posted:
        post, content = job.post, job.post.content
        files = [(await each.read()).decode() for each in content.attachments]
        where = [str(at), job.delivery.kind, job.room.id, job.delivery.thread]
        posts.append([*where, codec.to_data(content), files, post.silent])
    chores = [[chore, room, *ids] for chore, room, ids in world.platform.tended]
    return {"posts": sorted(posts, key=lambda post: post[:4]), "chores": sorted(chores)}
