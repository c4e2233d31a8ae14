"""The error with which a database refuses to open."""


class DatabaseError(Exception):
    """The database cannot be used. One line that says why, and holds no password."""
