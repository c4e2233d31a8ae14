"""The delivery promise, checked against what users were told and what the rooms show."""

import re
from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from itertools import combinations

from tests.faults.rig import LONG, RECOVERY

# A send is in flight from its request until its result is committed.
FLIGHT = timedelta(seconds=2)
LATE_LIMIT = timedelta(hours=1)


async def audit(rig):
    """Let the bot finish, then fail with every broken promise."""
    await rig.settle()
    records = await _records(rig.store)
    orders, breaches = rig.traffic.orders, []
    for order in orders:
        found = records[order.text]
        for check in (_kept, _cancelled, _once, _reported):
            breaches += [f"{order} {breach}: {found}" for breach in check(rig, order, found)]
    breaches += _in_order(orders, records)
    breaches += [f"a worker logged:\n{w.log}" for w in rig.started if "Traceback" in w.log]
    lines = (line for worker in rig.started for line in worker.log.splitlines())
    breaches += [f"a message was set aside: {line}" for line in lines if "many crashes" in line]
    breaches += [
        f"{name} is {value}"
        for name, value in rig.figures.items()
        if name.startswith("worst") and value > RECOVERY
    ]

    states = Counter(each.state for found in records.values() for each in found)
    rig.figures.update(
        confirmed=sum(each.id is not None for each in orders),
        cancels=sum(each.cancelled for each in orders),
        posts=sum(bool(each.arrivals) for each in orders),
        duplicates=sum(len(each.arrivals) > 1 for each in orders),
        failed=states["failed"],
        missed=states["missed"],
    )
    assert not breaches, "\n".join(breaches)


def cause_of_duplicate(rig, order):
    """The fault that met its first copy in flight."""
    first, second = order.arrivals[:2]
    for fault in rig.faults:
        between = first <= fault.end + FLIGHT * rig.clock.speed and fault.start <= second
        if between and (fault.start <= first + FLIGHT or not LONG):
            return fault
    return None


async def _records(store):
    """By text: a row for each delivery, or for a schedule that has none."""
    rows = await store.rows(
        """SELECT s.id, s.message, s.status, d.state, d.due_at, d.claims, d.possible_duplicate,
                  d.reason
           FROM schedules s LEFT JOIN deliveries d ON d.schedule_id = s.id AND d.kind = 'post'"""
    )
    records = defaultdict(list)
    for row in rows:
        row.due_at = row.due_at and datetime.fromtimestamp(row.due_at / 1e6, UTC)
        records[re.search(r"Parcel \w+", vars(row).pop("message"))[0]].append(row)
    return records


def _kept(rig, order, found):
    if order.id and order.id not in [each.id for each in found]:
        yield "was confirmed, and is not stored"
    if len(found) > 1:
        yield "is stored more than once"
    if order.arrivals and not found:
        yield "was posted, and is not stored"
    if found and order.answer and not order.id:
        yield f"is stored, although the answer was {order.answer!r}"
    for each in found:
        if each.status == "cancelled":
            if order.cancel_answer is None:
                yield "is cancelled, although nobody asked"
        elif not order.arrivals and each.state not in ("failed", "missed"):
            yield "was lost"


def _cancelled(rig, order, found):
    if not order.cancelled or order.leaving:
        return
    # One that had failed in doubt may be in the room already. The failure's notice says so.
    given_up = any(each.state == "failed" for each in found)
    if any(at > order.cancel_answered_at or not given_up for at in order.arrivals):
        yield f"was posted, although the answer was {order.cancel_answer!r}"


def _once(rig, order, found):
    copies = len(order.arrivals)
    if copies > (1 if order.room.platform == "discord" else 2):
        yield f"was posted {copies} times"
    elif copies == 2:
        if not any(each.possible_duplicate for each in found):
            yield "was doubled, and that is not recorded as possible"
        if not cause_of_duplicate(rig, order):
            yield f"was doubled with no fault to meet it, at {order.arrivals}"


def _reported(rig, order, found):
    for each in found:
        if each.state not in ("failed", "missed"):
            continue
        notices = [text for text in order.room.told() if re.search("failed:|was missed:", text)]
        if not any(re.search(rf"#{each.id}\b", text) for text in notices):
            yield f"is {each.state}, and its author was not told"
        # Giving up and saying so would otherwise pass for keeping the promise.
        if each.state == "missed" and rig.furthest - each.due_at < LATE_LIMIT:
            yield "was missed within its late limit"
        if each.state == "failed" and each.claims < 2 and not order.refused:
            yield "failed at its first attempt"


def _in_order(orders, records):
    """A post may overtake an earlier one only if that was confirmed after it fell due."""
    rooms = defaultdict(list)
    for order in orders:
        if not (order.id and order.arrivals and records[order.text]):
            continue
        record = records[order.text][0]
        # While a WhatsApp post in doubt is held for its status, its room's queue moves on.
        if not (order.room.platform == "whatsapp" and record.possible_duplicate):
            rooms[order.room].append((order.arrivals[0], record.due_at, order))
    for posts in rooms.values():
        posts.sort(key=lambda post: post[0])
        for (_, due, first), (_, other_due, second) in combinations(posts, 2):
            if due and other_due and other_due < due and second.confirmed_at < due:
                yield f"{first} overtook {second}"
