"""WhatsApp's own tables. A change here needs a migration."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, Table, Text, false

from storage.sql import Instant, StorableText
from storage.tables import metadata, required


def _flag(name: str) -> Column[bool]:
    return Column(name, Boolean, nullable=False, server_default=false())


chats = Table(
    "whatsapp_chats",
    metadata,
    Column("id", StorableText, primary_key=True),
    Column("user_id", StorableText),
    required("name", StorableText),
    Column("heard_at", Instant),
    required("refused", Boolean),
    required("stopped", Boolean),
    Column("chose_at", Instant),
    required("blocked", Boolean),
    Column("address", StorableText),
    _flag("opted_out"),
    Column("added_by", StorableText),
    Column("added_at", Instant),
    Column("reached_at", Instant),
    Column("cut_off_at", Instant),
    Column("waits_until", Instant),
    _flag("is_named"),
    Index("whatsapp_chats_by_address", "address"),
    Index("whatsapp_chats_by_reach", "reached_at"),
    Index("whatsapp_chats_by_user", "user_id"),
    Index("whatsapp_chats_by_time", "heard_at"),
)

sends = Table(
    "whatsapp_sends",
    metadata,
    Column("token", StorableText, primary_key=True),
    required("chat", StorableText),
    required("kind", Text),
    required("at", Instant),
    Column("heard_at", Instant),
    Column("delivery_id", BigInteger),
    required("part", Integer),
    required("state", Text),
    Column("message_id", StorableText),
    Column("error", Integer),
    Column("answered_at", Instant),
    Column("details", StorableText),
    Column("template", StorableText),
    Column("digest", Text),
    _flag("is_partial"),
    Column("fetched_by", StorableText),
    Index("whatsapp_sends_by_chat", "chat", "at"),
    Index("whatsapp_sends_by_delivery", "delivery_id"),
    Index("whatsapp_sends_by_kind", "kind", "at"),
    Index("whatsapp_sends_by_message", "message_id"),
)

lists = Table(
    "whatsapp_lists",
    metadata,
    Column("id", StorableText, primary_key=True),
    Column("owner", StorableText),
    Column("template", Text),  # JSON
    _flag("is_closed"),
    _flag("is_muted"),
)

# Who left a list by their own choice, and so cannot be added to it by somebody else.
departures = Table(
    "whatsapp_departures",
    metadata,
    Column("list", StorableText, primary_key=True),
    Column("chat", StorableText, primary_key=True),
    _flag("may_return"),  # even while it is closed
)

# Members' messages that were passed on, each as a notice to the list's owner.
relays = Table(
    "whatsapp_relays",
    metadata,
    Column("token", StorableText, primary_key=True),
    required("list", StorableText),
    required("chat", StorableText),
    required("at", Instant),
    required("delivery_id", BigInteger),
    required("size", BigInteger),
    Column("digest", Text),  # of its file, which is kept until the notice has gone
    Index("whatsapp_relays_by_chat", "chat", "at"),
    Index("whatsapp_relays_by_file", "digest"),
)

# Who has affirmed that everyone whom they add has agreed to get messages.
affirmations = Table(
    "whatsapp_affirmations",
    metadata,
    Column("person", StorableText, primary_key=True),
    required("name", StorableText),
    required("at", Instant),
)
