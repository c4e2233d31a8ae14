"""WhatsApp's own tables, and the queries on them."""
