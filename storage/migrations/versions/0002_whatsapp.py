"""WhatsApp's chats, and its ledger of sends."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "whatsapp_chats",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("user_id", sa.Text),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("heard_at", sa.BigInteger),
        sa.Column("refused", sa.Boolean, nullable=False),
        sa.Column("stopped", sa.Boolean, nullable=False),
        sa.Column("chose_at", sa.BigInteger),
        sa.Column("blocked", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("whatsapp_chats_by_user", "whatsapp_chats", ["user_id"])
    op.create_index("whatsapp_chats_by_time", "whatsapp_chats", ["heard_at"])
    op.create_table(
        "whatsapp_sends",
        sa.Column("token", sa.Text, nullable=False),
        sa.Column("chat", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("at", sa.BigInteger, nullable=False),
        sa.Column("heard_at", sa.BigInteger),
        sa.Column("delivery_id", sa.BigInteger),
        sa.Column("part", sa.Integer, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("message_id", sa.Text),
        sa.Column("error", sa.Integer),
        sa.Column("answered_at", sa.BigInteger),
        sa.PrimaryKeyConstraint("token"),
    )
    op.create_index("whatsapp_sends_by_chat", "whatsapp_sends", ["chat", "at"])
    op.create_index("whatsapp_sends_by_delivery", "whatsapp_sends", ["delivery_id"])
    op.create_index("whatsapp_sends_by_kind", "whatsapp_sends", ["kind", "at"])
    op.create_index("whatsapp_sends_by_message", "whatsapp_sends", ["message_id"])
