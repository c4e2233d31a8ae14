"""Notices ahead, a schedule's other rooms, and posts that were corrected or deleted."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("schedules", sa.Column("also_in", sa.Text))
    op.add_column("schedules", sa.Column("ahead_after", sa.BigInteger))
    op.add_column("schedules", sa.Column("ahead_at", sa.BigInteger))
    op.add_column("deliveries", sa.Column("ahead_of", sa.BigInteger))
    op.add_column("deliveries", sa.Column("amended", sa.Text))
    for name, column, required in (
        ("schedules_ahead", "ahead_at", "ahead_at"),
        ("schedules_shared", "id", "also_in"),
    ):
        where = sa.text(f"{required} IS NOT NULL")
        op.create_index(name, "schedules", [column], sqlite_where=where, postgresql_where=where)
