"""Each room's timetable of slots, and the mark on the posts that take them."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_WAITING = sa.text("queued IS NOT NULL")


def upgrade() -> None:
    op.create_table(
        "timetables",
        sa.Column("room", sa.Text, nullable=False),
        sa.Column("rule", sa.Text, nullable=False),
        sa.Column("zone", sa.Text, nullable=False),
        sa.Column("set_by", sa.Text, nullable=False),
        sa.Column("is_warned", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("room"),
    )
    op.add_column("schedules", sa.Column("queued", sa.Boolean))
    op.create_index(
        "schedules_queued",
        "schedules",
        ["room", "next_at"],
        sqlite_where=_WAITING,
        postgresql_where=_WAITING,
    )
