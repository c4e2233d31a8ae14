"""The posting queue and shuffled texts."""

import re

from scheduler.roles import Caller
from tests.simulation.actions import action, change, new_plan
from tests.simulation.episode import ADMIN


def _moderator(room):
    return f"{room.partition(':')[0]}:ann"


async def _waiting(episode, room):
    """Whatever has crashed, no two waiting posts share a slot."""
    admin = Caller(ADMIN, "Admin", episode.clock.now())
    posts = (await episode.process.service.queue.get(admin, room)).posts
    assert len({each.next_at for each in posts}) == len(posts), posts
    return posts


@action(3)
async def queue_posts(episode):
    """Their instants move as gaps close, so only the other promises are checked."""
    first = new_plan(episode)
    room, minutes = first.room, episode.random.choice((2, 5))
    await episode.say(_moderator(room), room, f"/queue slots every {minutes} minutes")
    for plan in (first, episode.new_plan(room, first.author)):
        reply = await episode.say(plan.author, room, f"/queue {plan.label}")
        if found := re.search(r"(?:Queued|scheduled) #(\d+)", reply.text.plain):
            plan.id = int(found[1])
    if first.id:
        await change(episode, first, f"/queue move {first.id} last")
        await _waiting(episode, room)


@action(1)
async def shuffle_texts(episode):
    plan = new_plan(episode)
    texts = " * ".join(f"{plan.label} {word}" for word in ("red", "green", "blue"))
    await episode.confirm(plan, f"/campaign every 5 minutes 3 times | {texts} | shuffle", None)
