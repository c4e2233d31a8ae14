"""WhatsApp's lists, consent, opt-outs and messaging tier, and what each template carried."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_REACHED = (
    "UPDATE whatsapp_chats SET reached_at = (SELECT max(at) FROM whatsapp_sends "
    "WHERE chat = whatsapp_chats.id AND kind IN ('template', 'reopen') AND state <> 'failed')"
)
_OPTED_OUT = (
    "UPDATE whatsapp_chats SET opted_out = true "
    "WHERE id IN (SELECT chat FROM whatsapp_sends WHERE error = 131050)"
)


def upgrade() -> None:
    for name in ("address", "added_by"):
        op.add_column("whatsapp_chats", sa.Column(name, sa.Text))
    for name in ("added_at", "reached_at", "cut_off_at", "waits_until"):
        op.add_column("whatsapp_chats", sa.Column(name, sa.BigInteger))
    for name in ("details", "template", "digest", "fetched_by"):
        op.add_column("whatsapp_sends", sa.Column(name, sa.Text))
    for table, name in (("whatsapp_chats", "opted_out"), ("whatsapp_sends", "is_partial")):
        op.add_column(table, sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false()))
    op.create_index("whatsapp_chats_by_address", "whatsapp_chats", ["address"])
    op.create_index("whatsapp_chats_by_reach", "whatsapp_chats", ["reached_at"])
    op.execute(_REACHED)
    op.execute(_OPTED_OUT)
    op.create_table(
        "whatsapp_lists",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("owner", sa.Text),
        sa.Column("template", sa.Text),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "whatsapp_departures",
        sa.Column("list", sa.Text, nullable=False),
        sa.Column("chat", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("list", "chat"),
    )
    op.create_table(
        "whatsapp_affirmations",
        sa.Column("person", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("at", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("person"),
    )
