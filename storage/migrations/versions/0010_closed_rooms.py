"""Note which schedules are paused because their room was closed, so that they can be offered."""

import json
from collections import defaultdict

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

# Up to schema 0002, only the closing of a room gave a pause a reason.
_PAUSED = sa.text(
    "SELECT schedules.room, schedules.id, schedules.version FROM schedules "
    "JOIN events ON events.schedule_id = schedules.id "
    "WHERE schedules.status = 'paused' AND events.actor IS NULL AND events.detail LIKE 'paused: %' "
    "AND events.id IN "
    "(SELECT max(id) FROM events WHERE type = 'schedule.updated' GROUP BY schedule_id)"
)
_NOTE = sa.text("INSERT INTO notes (key, value) VALUES (:key, :value) ON CONFLICT DO NOTHING")


def upgrade() -> None:
    connection = op.get_bind()
    versions: dict[str, dict[str, int]] = defaultdict(dict)
    for room, number, version in connection.execute(_PAUSED):
        versions[room][str(number)] = version
    for room, paused in versions.items():
        connection.execute(_NOTE, {"key": f"closed {room}", "value": json.dumps(paused)})
