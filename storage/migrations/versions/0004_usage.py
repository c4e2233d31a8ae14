"""What each schedule, template and file counts against the limits, and when rooms were seen."""

import time

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

# An imported author's id may be too long for an index. A schedule's size and its posts a day are
# estimated here, and become exact when it is next saved.
_ESTIMATES = (
    "UPDATE schedules SET size = 500 + length(message) + length(search), daily_posts = 1, "
    "payer = substr(author, 1, 200)",
    "UPDATE templates SET size = 500 + length(content), author = substr(author, 1, 200)",
    "INSERT INTO uploads (digest, room, payer) "
    "SELECT digest, min(file_uses.room), coalesce(min(payer), '') FROM file_uses "
    "LEFT JOIN schedules ON schedules.id = schedule_id GROUP BY digest",
)


def upgrade() -> None:
    for table in ("rooms", "sightings"):
        op.add_column(table, sa.Column("seen_at", sa.BigInteger))
        op.execute(f"UPDATE {table} SET seen_at = {time.time_ns() // 1_000}")
    op.add_column("schedules", sa.Column("size", sa.BigInteger))
    op.add_column("schedules", sa.Column("daily_posts", sa.Integer))
    op.add_column("schedules", sa.Column("payer", sa.Text))
    op.add_column("templates", sa.Column("size", sa.BigInteger))
    op.create_table(
        "uploads",
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("room", sa.Text, nullable=False),
        sa.Column("payer", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.drop_index("schedules_by_room", "schedules")
    for statement in _ESTIMATES:
        op.execute(statement)
    op.create_index("schedules_by_room", "schedules", ["room", "status", "size"])
    op.create_index("schedules_by_payer", "schedules", ["payer", "status", "size", "daily_posts"])
    op.create_index("templates_by_author", "templates", ["author", "size"])
    op.create_index("uploads_by_room", "uploads", ["room"])
    op.create_index("uploads_by_payer", "uploads", ["payer"])
