"""Rooms, schedules, deliveries, and what they need."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "deliveries",
        sa.Column("id", ID, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("schedule_id", sa.BigInteger),
        sa.Column("room", sa.Text, nullable=False),
        sa.Column("thread", sa.Text, nullable=False),
        sa.Column("due_at", sa.BigInteger, nullable=False),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("shared", sa.Boolean, nullable=False),
        sa.Column("payload", sa.Text),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("parts", sa.Text),
        sa.Column("link", sa.Text, nullable=False),
        sa.Column("sent_at", sa.BigInteger),
        sa.Column("receipt", sa.Text),
        sa.Column("doubted_at", sa.BigInteger),
        sa.Column("possible_duplicate", sa.Boolean, nullable=False),
        sa.Column("deadline", sa.BigInteger),
        sa.Column("ready_at", sa.BigInteger),
        sa.Column("check_at", sa.BigInteger),
        sa.Column("claims", sa.Integer, nullable=False),
        sa.Column("claimed_at", sa.BigInteger),
        sa.Column("interrupt", sa.Text),
        sa.Column("platform", sa.Text, nullable=False),
        sa.Column("lane", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    _partial_index(
        "deliveries_once",
        "deliveries",
        ["schedule_id", "due_at", "room"],
        unique=True,
        where="kind = 'post'",
    )
    is_open = "state IN ('queued', 'sending', 'held')"
    _partial_index("deliveries_open", "deliveries", ["schedule_id"], where=is_open)
    by_lane = ["lane", "ready_at", "state", "due_at", "id"]
    _partial_index("deliveries_by_lane", "deliveries", by_lane, where=is_open)
    _partial_index(
        "deliveries_ready", "deliveries", ["platform", "ready_at"], where="ready_at IS NOT NULL"
    )
    _partial_index("deliveries_to_check", "deliveries", ["check_at"], where="check_at IS NOT NULL")
    _partial_index(
        "deliveries_undelivered", "deliveries", ["due_at"], where="state IN ('failed', 'missed')"
    )
    op.create_table(
        "events",
        sa.Column("id", ID, nullable=False),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("at", sa.BigInteger, nullable=False),
        sa.Column("room", sa.Text, nullable=False),
        sa.Column("schedule_id", sa.BigInteger),
        sa.Column("delivery_id", sa.BigInteger),
        sa.Column("due_at", sa.BigInteger),
        sa.Column("detail", sa.Text, nullable=False),
        sa.Column("actor", sa.Text),
        sa.Column("actor_name", sa.Text, nullable=False),
        sa.Column("request", sa.Text),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    _partial_index("changes_by_room", "events", ["room", "id"], where="actor IS NOT NULL")
    _partial_index(
        "changes_by_schedule", "events", ["schedule_id", "id"], where="actor IS NOT NULL"
    )
    op.create_table(
        "file_uses",
        sa.Column("id", ID, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("room", sa.Text, nullable=False),
        sa.Column("schedule_id", sa.BigInteger),
        sa.Column("template", sa.Text),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("file_uses_by_digest", "file_uses", ["digest"])
    op.create_index("file_uses_by_room", "file_uses", ["room"])
    op.create_index("file_uses_by_schedule", "file_uses", ["schedule_id"])
    op.create_table(
        "files",
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("stored_at", sa.BigInteger, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_table(
        "grants",
        sa.Column("room", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("room", "subject"),
    )
    op.create_index("grants_by_subject", "grants", ["subject"])
    op.create_table(
        "inbox",
        sa.Column("id", ID, nullable=False),
        sa.Column("platform", sa.Text, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("conversation", sa.Text, nullable=False),
        sa.Column("received_at", sa.BigInteger, nullable=False),
        sa.Column("payload", sa.Text),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("inbox_once", "inbox", ["platform", "key"], unique=True)
    _partial_index("inbox_pending", "inbox", ["platform", "id"], where="payload IS NOT NULL")
    op.create_table(
        "links",
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("target", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("source", "target"),
    )
    op.create_table(
        "notes",
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("value", sa.Text, nullable=False),
        sa.Column("expires_at", sa.BigInteger),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_table(
        "paces",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("until", sa.BigInteger, nullable=False),
        sa.Column("recent", sa.Text),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "people",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("zone", sa.Text),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "rooms",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("title", sa.Text, nullable=False),
        sa.Column("parent", sa.Text),
        sa.Column("overrides", sa.Text),
        sa.PrimaryKeyConstraint("id"),
    )
    _partial_index("rooms_by_parent", "rooms", ["parent"], where="parent IS NOT NULL")
    op.create_table(
        "schedules",
        sa.Column("id", ID, nullable=False),
        sa.Column("room", sa.Text, nullable=False),
        sa.Column("thread", sa.Text, nullable=False),
        sa.Column("author", sa.Text, nullable=False),
        sa.Column("author_name", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("template", sa.Text),
        sa.Column("rule", sa.Text, nullable=False),
        sa.Column("zone", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("next_at", sa.BigInteger),
        sa.Column("next_number", sa.Integer, nullable=False),
        sa.Column("total", sa.Integer),
        sa.Column("send_count", sa.Integer, nullable=False),
        sa.Column("skips", sa.Text),
        sa.Column("resume_at", sa.BigInteger),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("source", sa.Text),
        sa.Column("created_at", sa.BigInteger, nullable=False),
        sa.Column("changed_at", sa.BigInteger),
        sa.Column("recurring", sa.Boolean, nullable=False),
        sa.Column("private", sa.Boolean, nullable=False),
        sa.Column("search", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_index("schedules_by_room", "schedules", ["room", "status"])
    _partial_index(
        "schedules_by_source", "schedules", ["source"], unique=True, where="source IS NOT NULL"
    )
    _partial_index("schedules_due", "schedules", ["next_at"], where="next_at IS NOT NULL")
    _partial_index("schedules_resuming", "schedules", ["resume_at"], where="resume_at IS NOT NULL")
    op.create_table(
        "sightings",
        sa.Column("person", sa.Text, nullable=False),
        sa.Column("room", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("person", "room"),
    )
    op.create_index("sightings_by_room", "sightings", ["room"])
    op.create_table(
        "templates",
        sa.Column("room", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("content", sa.Text, nullable=False),
        sa.Column("author", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("room", "name"),
    )
    op.create_table(
        "tokens",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("rooms", sa.Text),
        sa.Column("created_at", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_index("tokens_by_digest", "tokens", ["digest"], unique=True)


def _partial_index(
    name: str, table: str, columns: list[str], *, where: str, unique: bool = False
) -> None:
    condition = sa.text(where)
    op.create_index(
        name, table, columns, unique=unique, sqlite_where=condition, postgresql_where=condition
    )
