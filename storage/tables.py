"""The schema, the same on both databases. A change here needs a migration."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

from storage.sql import Id, Instant, StorableText

metadata = MetaData()


def required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def partial_index(name: str, *columns: str, where: str, unique: bool = False) -> Index:
    """Holds only the rows that wait for something, so its size does not follow the history's.

    The migrations give PostgreSQL the same condition. Naming it here would load its dialect.
    """
    return Index(name, *columns, unique=unique, sqlite_where=text(where))


rooms = Table(
    "rooms",
    metadata,
    Column("id", StorableText, primary_key=True),
    required("kind", Text),
    required("title", StorableText),
    Column("parent", StorableText),
    Column("overrides", Text),  # JSON
    Column("seen_at", Instant),  # to within a day
    partial_index("rooms_by_parent", "parent", where="parent IS NOT NULL"),
)

links = Table(
    "links",
    metadata,
    Column("source", StorableText, primary_key=True),
    Column("target", StorableText, primary_key=True),
)

grants = Table(
    "grants",
    metadata,
    Column("room", StorableText, primary_key=True),
    Column("subject", StorableText, primary_key=True),
    required("name", StorableText),
    required("role", Text),
    Index("grants_by_subject", "subject"),
)

people = Table(
    "people",
    metadata,
    Column("id", StorableText, primary_key=True),
    required("name", StorableText),
    Column("zone", Text),
    Column("app_language", Text),
)

sightings = Table(
    "sightings",
    metadata,
    Column("person", StorableText, primary_key=True),
    Column("room", StorableText, primary_key=True),
    Column("seen_at", Instant),  # to within a day
    Index("sightings_by_room", "room"),
)

schedules = Table(
    "schedules",
    metadata,
    Column("id", Id, primary_key=True),
    required("room", Text),
    required("thread", StorableText),
    required("author", StorableText),
    required("author_name", StorableText),
    required("message", Text),  # JSON
    Column("template", StorableText),
    required("rule", Text),  # JSON
    required("zone", Text),
    required("status", Text),
    Column("next_at", Instant),
    required("next_number", Integer),
    Column("total", Integer),
    required("send_count", Integer),
    Column("skips", Text),  # JSON
    Column("resume_at", Instant),
    required("version", Integer),
    Column("source", StorableText),
    required("created_at", Instant),
    Column("changed_at", Instant),
    # Copied from the JSON, for filters.
    required("recurring", Boolean),
    required("private", Boolean),
    required("search", StorableText),
    Column("author_status", Text),
    Column("queued", Boolean),  # true or null
    # What it counts against the limits, and the person against whose limits it counts.
    Column("size", BigInteger),
    Column("daily_posts", Integer),
    Column("payer", StorableText),
    Column("has_other_rooms", Boolean),  # true or null, which saves most reads a query
    Column("ahead_after", Instant),
    Column("ahead_at", Instant),  # when its next notice ahead is due
    Column("snoozed_until", Instant),
    Column("break_from", Instant),
    Column("break_until", Instant),
    Column("queue_rank", BigInteger),  # null: its id
    partial_index("schedules_ahead", "ahead_at", where="ahead_at IS NOT NULL"),
    Index("schedules_by_room", "room", "status", "size"),
    Index("schedules_by_payer", "payer", "status", "size", "daily_posts"),
    partial_index("schedules_due", "next_at", where="next_at IS NOT NULL"),
    partial_index("schedules_queued", "room", "next_at", where="queued IS NOT NULL"),
    partial_index("schedules_resuming", "resume_at", where="resume_at IS NOT NULL"),
    partial_index("schedules_by_source", "source", where="source IS NOT NULL", unique=True),
    sqlite_autoincrement=True,  # an erased schedule's id is never given again
)

other_rooms = Table(
    "other_rooms",
    metadata,
    Column("schedule_id", BigInteger, primary_key=True),
    Column("position", Integer, primary_key=True),
    required("room", StorableText),
    required("thread", StorableText),
    Index("other_rooms_by_room", "room"),
)

_OPEN = "state IN ('queued', 'sending', 'held')"

deliveries = Table(
    "deliveries",
    metadata,
    Column("id", Id, primary_key=True),
    required("kind", Text),
    Column("schedule_id", BigInteger),
    required("room", Text),
    required("thread", Text),
    required("due_at", Instant),
    required("number", Integer),
    required("shared", Boolean),
    Column("payload", Text),  # JSON
    required("state", Text),
    required("attempts", Integer),
    required("failures", Integer),
    required("reason", StorableText),
    Column("parts", Text),  # JSON
    required("link", Text),
    Column("sent_at", Instant),
    Column("receipt", Text),
    Column("doubted_at", Instant),
    required("possible_duplicate", Boolean),
    Column("deadline", Instant),
    Column("ready_at", Instant),
    Column("check_at", Instant),
    required("claims", Integer),
    Column("claimed_at", Instant),
    Column("interrupt", Text),
    required("platform", Text),
    required("lane", Text),
    Column("reason_wording", Text),  # JSON
    Column("ahead_of", Instant),
    Column("amended", Text),
    partial_index(
        "deliveries_once", "schedule_id", "due_at", "room", where="kind = 'post'", unique=True
    ),
    partial_index("deliveries_open", "schedule_id", where=_OPEN),
    partial_index("deliveries_by_lane", "lane", "ready_at", "state", "due_at", "id", where=_OPEN),
    partial_index("deliveries_ready", "platform", "ready_at", where="ready_at IS NOT NULL"),
    partial_index("deliveries_to_check", "check_at", where="check_at IS NOT NULL"),
    partial_index("deliveries_undelivered", "due_at", where="state IN ('failed', 'missed')"),
    sqlite_autoincrement=True,
)

paces = Table(
    "paces",
    metadata,
    Column("name", Text, primary_key=True),
    required("until", Instant),
    Column("recent", Text),  # JSON
)

templates = Table(
    "templates",
    metadata,
    Column("room", StorableText, primary_key=True),
    Column("name", StorableText, primary_key=True),
    required("content", Text),  # JSON
    required("author", StorableText),
    Column("size", BigInteger),
    Index("templates_by_author", "author", "size"),
)

timetables = Table(
    "timetables",
    metadata,
    Column("room", StorableText, primary_key=True),
    required("rule", Text),  # JSON
    required("zone", Text),
    required("set_by", StorableText),
    required("is_warned", Boolean),
)

files = Table(
    "files",
    metadata,
    Column("digest", StorableText, primary_key=True),
    required("size", BigInteger),
    required("stored_at", Instant),
    required("data", LargeBinary),  # last, so that SQLite reads the others without it
)

# Who first sent each file, and for which room. It counts there even while nothing uses it.
uploads = Table(
    "uploads",
    metadata,
    Column("digest", StorableText, primary_key=True),
    required("room", StorableText),
    required("payer", StorableText),
    Index("uploads_by_room", "room"),
    Index("uploads_by_payer", "payer"),
)

# Each row names a schedule, or else a room's template.
file_uses = Table(
    "file_uses",
    metadata,
    Column("id", Id, primary_key=True),
    required("digest", StorableText),
    required("room", StorableText),
    Column("schedule_id", BigInteger),
    Column("template", StorableText),
    Index("file_uses_by_digest", "digest"),
    Index("file_uses_by_room", "room"),
    Index("file_uses_by_schedule", "schedule_id"),
)

events = Table(
    "events",
    metadata,
    Column("id", Id, primary_key=True),
    required("type", Text),
    required("at", Instant),
    required("room", Text),
    Column("schedule_id", BigInteger),
    Column("delivery_id", BigInteger),
    Column("due_at", Instant),
    required("detail", StorableText),
    Column("actor", StorableText),
    required("actor_name", StorableText),
    Column("request", StorableText),
    Column("action", Text),  # JSON
    partial_index("changes_by_schedule", "schedule_id", "id", where="actor IS NOT NULL"),
    partial_index("changes_by_room", "room", "id", where="actor IS NOT NULL"),
    sqlite_autoincrement=True,
)

notes = Table(
    "notes",
    metadata,
    Column("key", StorableText, primary_key=True),
    required("value", Text),  # JSON
    Column("expires_at", Instant),
)

inbox = Table(
    "inbox",
    metadata,
    Column("id", Id, primary_key=True),
    required("platform", Text),
    required("key", StorableText),
    required("conversation", StorableText),
    required("received_at", Instant),
    Column("payload", Text),  # JSON; null once handled, when only the key is kept
    Column("crashes", Integer, nullable=False, server_default="0"),
    Index("inbox_once", "platform", "key", unique=True),
    partial_index("inbox_pending", "platform", "id", where="payload IS NOT NULL"),
)

tokens = Table(
    "tokens",
    metadata,
    Column("name", StorableText, primary_key=True),
    required("digest", Text),  # SHA-256 of the token, which is never stored
    required("role", Text),
    Column("rooms", Text),  # JSON; null: every room
    required("created_at", Instant),
    Index("tokens_by_digest", "digest", unique=True),
)

feeds = Table(
    "feeds",
    metadata,
    Column("id", Id, primary_key=True),
    required("room", StorableText),
    required("owner", StorableText),
    required("check_at", Instant),
    required("data", Text),  # JSON, which holds the secret address
    Index("feeds_by_room", "room"),
    Index("feeds_due", "check_at"),
    sqlite_autoincrement=True,
)
