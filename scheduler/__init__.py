"""The domain: schedules, content, time language and dispatch. No platform, no SQL."""
