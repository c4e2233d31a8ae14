"""Members' messages to a list's owner, closed lists, and names that the owner gave."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

_FLAGS = (
    ("whatsapp_chats", "is_named"),
    ("whatsapp_lists", "is_closed"),
    ("whatsapp_lists", "is_muted"),
    ("whatsapp_departures", "may_return"),
)


def upgrade() -> None:
    for table, name in _FLAGS:
        op.add_column(table, sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false()))
    op.execute("UPDATE whatsapp_chats SET is_named = true WHERE heard_at IS NULL AND name <> ''")
    op.create_table(
        "whatsapp_relays",
        sa.Column("token", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("list", "chat")),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("at", "delivery_id", "size")),
        sa.Column("digest", sa.Text),
    )
    op.create_index("whatsapp_relays_by_chat", "whatsapp_relays", ["chat", "at"])
    op.create_index("whatsapp_relays_by_file", "whatsapp_relays", ["digest"])
