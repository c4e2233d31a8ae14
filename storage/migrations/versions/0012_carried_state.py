"""A schedule holds its snooze, a break that is still to come, and its rank in the queue."""

from itertools import groupby

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

_WAITING = sa.text(
    "SELECT room, id FROM schedules WHERE queued IS NOT NULL AND next_at IS NOT NULL "
    "ORDER BY room, next_at, id"
)
_SET_RANK = sa.text("UPDATE schedules SET queue_rank = :rank WHERE id = :id")


def upgrade() -> None:
    for name in ("snoozed_until", "break_from", "break_until", "queue_rank"):
        op.add_column("schedules", sa.Column(name, sa.BigInteger))
    connection = op.get_bind()
    for _room, rows in groupby(connection.execute(_WAITING).all(), lambda row: row.room):
        ids = [row.id for row in rows]
        ranks = zip(ids, sorted(ids), strict=True)
        connection.execute(_SET_RANK, [{"id": number, "rank": rank} for number, rank in ranks])
