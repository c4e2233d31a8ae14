"""Wordings of reasons, each author's status, and an inbound message's replays."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_NAMED_BY_ANOTHER = """
UPDATE schedules SET author_status = 'named' WHERE EXISTS (
    SELECT 1 FROM events
    WHERE events.schedule_id = schedules.id
      AND events.actor IS NOT NULL AND events.actor != schedules.author
      AND (events.type = 'schedule.created' OR events.detail LIKE '%author')
)
"""


def upgrade() -> None:
    op.add_column("deliveries", sa.Column("reason_wording", sa.Text))
    op.add_column("inbox", sa.Column("replays", sa.Integer))
    op.add_column("schedules", sa.Column("author_status", sa.Text))
    op.execute(_NAMED_BY_ANOTHER)
