"""Delivery: from a due schedule to a recorded result. `docs/delivery.md` has the promise."""
