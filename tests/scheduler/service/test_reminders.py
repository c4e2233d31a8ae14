"""Which reminder a bare "snooze" or "done" means."""

from scheduler.content import Options
from tests.world import AUTHOR, MEMBER, MODERATOR, OTHER, ROOM


async def test_the_latest_reminder_is_the_caller_s_own_in_that_room(world):
    reminder = Options(reminder=True)
    await world.schedule("in 1 minute", options=reminder)
    mods = await world.schedule("in 2 minutes", options=reminder)
    authors = await world.schedule("in 3 minutes", by=AUTHOR, options=reminder)
    await world.schedule("in 4 minutes", "No reminder")
    await world.schedule("in 5 minutes", room=OTHER, options=reminder)
    await world.run_for(minutes=6)
    for user, expected in ((MODERATOR, mods), (AUTHOR, authors), (MEMBER, None)):
        assert await world.service.reminders.latest(world.caller(user), ROOM) == expected
