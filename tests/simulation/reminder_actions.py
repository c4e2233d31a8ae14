"""Personal reminders, which are snoozed, repeated and marked as done."""

from datetime import timedelta

from tests.simulation.actions import action, forbid, new_plan


async def _remind(episode, ending="", *, posts_once=False):
    """It is asked for in a group, and from then on belongs to its author's own chat."""
    plan = new_plan(episode)
    instants = [episode.clock.now() + timedelta(seconds=5)] if posts_once else None
    await episode.confirm(plan, f"/remind me in 5 seconds to {plan.label}{ending}", instants)
    plan.room = plan.author
    return plan


@action(2)
async def remind(episode):
    await _remind(episode, posts_once=True)


@action(2)
async def snooze_or_finish(episode):
    plan = await _remind(episode, episode.random.choice(("", " every 2 minutes until done")))
    if not plan.id:
        return
    await episode.run_for(seconds=episode.random.choice((5, 130)))
    if episode.random.random() < 0.5:
        await episode.say(plan.author, plan.room, f"/snooze {plan.id} 1m", how="pressed")
        await episode.run_for(seconds=episode.random.choice((30, 60)))
    if episode.random.random() < 0.7:
        reply = await episode.say(plan.author, plan.room, f"/done {plan.id}", how="pressed")
        if reply.text.plain.startswith("Marked"):
            forbid(episode, plan, reply.text.plain, plan.label)
