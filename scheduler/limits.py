"""The limits on what users may ask for. Each is a key of `[limits]` in the configuration."""

from dataclasses import dataclass
from datetime import timedelta

MB = 1_000_000


@dataclass(frozen=True, slots=True)
class Limits:
    phrase_length: int = 300
    years_ahead: int = 10
    fastest_repeat: timedelta = timedelta(minutes=1)
    schedules_per_room: int = 5_000
    schedules_per_dm: int = 100
    attachments: int = 15
    attachment_mb: int = 10
    room_storage_mb: int = 1_000
    dm_storage_mb: int = 50
    import_mb: int = 5
    commands_per_minute: int = 60
    feeds_per_room: int = 5
    # For each person in all rooms together, and for the whole bot. Admins are exempt.
    schedules_per_person: int = 20_000
    person_storage_mb: int = 2_000
    daily_posts_per_person: int = 200_000
    history_per_person: int = 500_000
    feeds_per_person: int = 20
    total_schedules: int = 2_000_000
    total_storage_mb: int = 20_000
    total_daily_posts: int = 5_000_000
    total_history: int = 20_000_000
    total_feeds: int = 1_000
