"""What Discord takes as a poll."""

from datetime import timedelta

from bot.adapters.discord import messages
from scheduler.content import Poll
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, ngettext


def check_poll(poll: Poll) -> list[str]:
    """Returns remarks for the confirmation."""
    if fault := _find_fault(poll):
        raise Invalid(fault, field="poll")
    remarks: list[str] = []
    if poll.correct:
        remarks.append(_("Discord has no quizzes, so it gets a plain poll."))
    if poll.description or poll.members_only or poll.countries or poll.revoting is False:
        remarks.append(
            _("A Discord poll has no description, and no limits on who votes or revotes.")
        )
    if poll.open_for and poll.open_for % timedelta(hours=1):
        remarks.append(_("Discord keeps a poll open for whole hours, so its time is rounded up."))
    return remarks


def _find_fault(poll: Poll) -> str | None:
    if not 0 < len(poll.question.strip()) <= messages.QUESTION_LENGTH:
        return ngettext(
            "A Discord poll has a question of 1 to {count} character.",
            "A Discord poll has a question of 1 to {count} characters.",
            messages.QUESTION_LENGTH,
        )
    if not 0 < len(poll.answers) <= messages.ANSWERS:
        return ngettext(
            "A Discord poll has 1 to {count} answer, not {given}.",
            "A Discord poll has 1 to {count} answers, not {given}.",
            messages.ANSWERS,
            given=len(poll.answers),
        )
    for number, answer in enumerate(poll.answers, 1):
        if not 0 < len(answer.strip()) <= messages.ANSWER_LENGTH:
            return ngettext(
                "A Discord poll has answers of 1 to {count} character, "
                "and answer {number} is empty or too long.",
                "A Discord poll has answers of 1 to {count} characters, "
                "and answer {number} is empty or too long.",
                messages.ANSWER_LENGTH,
                number=number,
            )
    if poll.open_for and poll.open_for > messages.POLL_LONGEST:
        return _(
            "A Discord poll stays open for at most {length}.",
            length=formats.length(messages.POLL_LONGEST),
        )
    return None
