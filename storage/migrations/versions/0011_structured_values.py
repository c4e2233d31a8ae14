"""Two packed values are taken apart: a schedule's other rooms, and what an event says was done.
A message's count of replays gives way to one of crashes."""

import json
import re
from collections import defaultdict
from contextlib import suppress
from datetime import date
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

_ACTIONS = (
    *("paused", "resumed", "cancelled", "restored", "erased", "sent now", "sent again"),
    *("corrected a post", "deleted a post", "snoozed", "done", "completed", "failed"),
)
# Not `strptime`, whose names of months follow the locale.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_EVENTS = sa.text(
    "SELECT id, type, detail FROM events WHERE id > :after AND type LIKE 'schedule.%' "
    "ORDER BY id LIMIT 5000"
)
_SET_ACTION = sa.text("UPDATE events SET action = :action WHERE id IN :ids").bindparams(
    sa.bindparam("ids", expanding=True, type_=sa.BigInteger)
)


def upgrade() -> None:
    if op.get_bind().dialect.name == "sqlite":  # It stores text that is not UTF-8, too.
        driver: Any = op.get_bind().connection.driver_connection
        driver.text_factory = lambda stored: stored.decode(errors="replace")
    _count_crashes_anew()
    _move_other_rooms()
    _fill_actions()


def _count_crashes_anew() -> None:
    """The replays include crashes that a message cannot have caused, so they are not kept."""
    op.add_column("inbox", sa.Column("crashes", sa.Integer, nullable=False, server_default="0"))
    op.drop_column("inbox", "replays")


def _move_other_rooms() -> None:
    other_rooms = op.create_table(
        "other_rooms",
        sa.Column("schedule_id", sa.BigInteger, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("room", sa.Text, nullable=False),
        sa.Column("thread", sa.Text, nullable=False),
    )
    op.create_index("other_rooms_by_room", "other_rooms", ["room"])
    connection = op.get_bind()
    shared = sa.text("SELECT id, also_in FROM schedules WHERE also_in IS NOT NULL")
    rows = [
        {"schedule_id": number, "position": position, "room": room, "thread": thread}
        for number, stored in connection.execute(shared)
        for position, (room, _slash, thread) in enumerate(_addresses(stored))
    ]
    op.bulk_insert(other_rooms, rows)
    op.add_column("schedules", sa.Column("has_other_rooms", sa.Boolean))
    op.execute(
        "UPDATE schedules SET has_other_rooms = TRUE "
        "WHERE id IN (SELECT schedule_id FROM other_rooms)"
    )
    op.drop_index("schedules_shared")
    op.drop_column("schedules", "also_in")


def _addresses(stored: str) -> list[tuple[str, str, str]]:
    """A damaged list counts as empty, which leaves the schedule its own room."""
    try:
        written = [re.sub("[\0\ud800-\udfff]", "?", str(each)) for each in json.loads(stored)]
    except (ValueError, TypeError):
        return []
    return [each.strip().partition("/") for each in written]


def _fill_actions() -> None:
    op.add_column("events", sa.Column("action", sa.Text))
    connection, after = op.get_bind(), 0
    while rows := connection.execute(_EVENTS, {"after": after}).all():
        alike = defaultdict(list)
        for number, kind, detail in rows:
            alike[kind, str(detail)].append(number)
        for (kind, detail), ids in alike.items():
            action = json.dumps(_action(kind, detail), separators=(",", ":"))
            connection.execute(_SET_ACTION, {"action": action, "ids": ids})
        after = rows[-1].id


def _action(kind: str, detail: str) -> dict[str, Any]:
    if kind == "schedule.created":
        return {"name": "created"}
    if detail in _ACTIONS:
        return {"name": detail}
    if detail == "nothing":
        return {"name": "changed"}
    word, _space, rest = detail.partition(" ")
    if word == "paused:":
        return {"name": "paused", "reason": rest}
    if word == "skipped":
        with suppress(ValueError, OverflowError):
            day, month, year = rest.split()
            skipped = date(int(year), _MONTHS.index(month) + 1, int(day))
            return {"name": "skipped", "days": [skipped.isoformat()]}
    return {"name": "changed", "fields": detail.split(", ")}
