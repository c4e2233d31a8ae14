"""The terminal as a chat platform: one room, whose one user is an admin."""
