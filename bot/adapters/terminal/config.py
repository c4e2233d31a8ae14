"""The terminal has no keys in the configuration, but its ids may be named there."""

from bot.config.platforms import Profile

PROFILE = Profile(
    id_pattern=r"[a-z]+",
    guess_room_kind=lambda _native: "group",
)
