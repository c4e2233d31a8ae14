"""WhatsApp's own tables. A change here needs a migration."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, Table, Text, false

from storage.sql import Instant, StorableText
from storage.tables import metadata, required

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
    Column("opted_out", Boolean, nullable=False, server_default=false()),
    Column("added_by", StorableText),
    Column("added_at", Instant),
    Column("reached_at", Instant),
    Column("cut_off_at", Instant),
    Column("waits_until", Instant),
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
    Column("is_partial", Boolean, nullable=False, server_default=false()),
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
)

# Who left a list by their own choice, and so cannot be added to it by somebody else.
departures = Table(
    "whatsapp_departures",
    metadata,
    Column("list", StorableText, primary_key=True),
    Column("chat", StorableText, primary_key=True),
)

# Who has affirmed that everyone whom they add has agreed to get messages.
affirmations = Table(
    "whatsapp_affirmations",
    metadata,
    Column("person", StorableText, primary_key=True),
    required("name", StorableText),
    required("at", Instant),
)
