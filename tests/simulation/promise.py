"""The delivery promise, judged by what users were told, what rooms show and what is stored."""

import re
from collections import Counter, defaultdict
from itertools import combinations

from scheduler.delivery import OPEN, UNDELIVERED, State
from scheduler.roles import Caller
from scheduler.schedule import Query, Status
from tests.simulation.episode import ADMIN, BYSTANDER, POLICY, QUIET_ROOM, ROOMS


async def breaches(episode):
    """Call this when the faults have ended and the bot has had time to finish."""
    lookup, admin = episode.process.service.lookup, Caller(ADMIN, "Admin", episode.clock.now())
    rooms = dict.fromkeys([*ROOMS, QUIET_ROOM, *(plan.room for plan in episode.plans)])
    known = await episode.process.service.rooms.known(list(rooms))
    stored, deliveries = defaultdict(list), {}
    for room in known:
        for schedule in (await lookup.find(admin, room, Query(statuses=tuple(Status)))).schedules:
            for label in set(re.findall(r"parcel\d+x", schedule.message.searchable)):
                stored[label].append(schedule.id)
            history, _ = await lookup.history(admin, schedule.id, limit=1_000)
            deliveries[schedule.id] = [each for each in history if each.kind == "post"]
    found = list(_imports_are_whole(episode, stored))
    for plan in episode.plans:
        own = deliveries.get(plan.id, [])
        checks = (_is_stored_once(plan, stored), _posts_when_due(episode, plan, own))
        checks += (_changes_win(episode, plan), _failures_are_told(episode, plan, own))
        found += [f"#{plan.id} {plan.label} {each}" for check in checks for each in check]
    by_id = {each.id: each for own in deliveries.values() for each in own}
    return [*found, *_no_unmarked_duplicate(episode, by_id), *_rooms_keep_order(episode)]


def _imports_are_whole(episode, stored):
    for plans, due, was_confirmed in episode.imports:
        present = [each for each in plans if stored[each.label]]
        if len(present) != len(plans) and (present or was_confirmed):
            yield f"an import added {len(present)} of {len(plans)}"
        for plan in present:
            plan.id, plan.instants = stored[plan.label][0], [due]


def _is_stored_once(plan, stored):
    ids = stored[plan.label]
    if len(ids) > 1 or (plan.id and not plan.is_erased and ids != [plan.id]):
        yield f"is stored as {ids}"


def _posts_when_due(episode, plan, deliveries):
    posts = episode.network.posts(plan.id) if plan.id else []
    shown = {each.delivery for each in posts}
    for delivery in deliveries:
        if delivery.state in OPEN:
            yield f"is still {delivery.state}"
        if delivery.state is State.SENT and delivery.id not in shown:
            yield "is recorded as sent, and was not posted"
    if plan.instants is None:
        return
    if (due := sorted(each.due_at for each in deliveries)) != plan.instants:
        yield f"fell due at {due}, not at {plan.instants}"
    for delivery in deliveries:
        if delivery.state is not State.SENT and delivery.state not in UNDELIVERED:
            yield f"is {delivery.state}, although nobody asked"
    if plan.author == BYSTANDER and len(posts) != 1:
        yield f"is the bystander's, and was posted {len(posts)} times: {deliveries}"
    for post in posts:
        if plan.author != BYSTANDER and post.at - post.due_at > POLICY.delivery.late_limit:
            yield f"was posted {post.at - post.due_at} late"


def _changes_win(episode, plan):
    for first, last, text in plan.bans:
        for post in episode.network.posts(plan.id):
            is_banned = first < post.turn and (last is None or post.turn < last)
            if is_banned and re.match(text, post.text):
                yield f"posted {post.text!r} at turn {post.turn}, after a change at turn {first}"


def _failures_are_told(episode, plan, deliveries):
    failed = [each for each in deliveries if each.state in UNDELIVERED]
    notices = [each.text for each in episode.network.arrivals if each.kind == "notice"]
    if failed and not any(re.search(rf"#{plan.id}\b", text) for text in notices):
        yield f"is {failed[0].state}, and nobody was told"


def _no_unmarked_duplicate(episode, deliveries):
    posts = episode.network.posts()
    for key, copies in Counter(each.key for each in posts).items():
        delivery = deliveries.get(int(key.partition(".")[0]))
        if delivery and (copies > 2 or (copies == 2 and not delivery.possible_duplicate)):
            yield f"#{delivery.schedule_id} was posted {copies} times: {delivery}"


def _rooms_keep_order(episode):
    """A post may overtake an earlier one only if that was confirmed after it fell due."""
    untouched = {each.id: each for each in episode.plans if each.instants and each.confirmed_at}
    firsts = {each.key: each for each in reversed(episode.network.posts())}
    posts = sorted((p for p in firsts.values() if p.schedule in untouched), key=lambda p: p.turn)
    for first, second in combinations(posts, 2):
        was_known = untouched[second.schedule].confirmed_at < first.due_at
        if first.room == second.room and second.due_at < first.due_at and was_known:
            yield f"#{first.schedule} overtook #{second.schedule} in {first.room}"
