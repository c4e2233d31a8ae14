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
