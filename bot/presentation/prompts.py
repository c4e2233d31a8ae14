"""How each command asks for the time or the message that it lacks."""

from collections.abc import Callable
from dataclasses import dataclass

from scheduler.i18n import Wording, _, quoted


@dataclass(frozen=True, slots=True)
class Prompts:
    when: str
    what: Callable[[str], Wording]  # It is given the time, which is known by then.
    # The rest is for a form, which asks for both at once.
    title: str
    both: str
    label: str
    missing: str = _("There is nothing to post: add a message or a file.")
    takes_files: bool = True


_WHEN = _("When should I post it?")
_POLL_PARTS = _("A poll needs a question and at least two answers.")
PROMPTS = {
    "schedule": Prompts(
        _WHEN,
        lambda time: _("For {time}: what should I post? Send a text or a file.", time=time),
        _("Schedule a post"),
        _("What should I post? It needs a message or a file."),
        _("Message"),
    ),
    "remind": Prompts(
        _("When should I remind you?"),
        lambda time: _("For {time}: what should I remind you of?", time=time),
        _("Remind me"),
        _("What should I remind you of?"),
        _("Message"),
    ),
    "poll": Prompts(
        _WHEN,
        lambda time: _(
            "For {time}: what should the poll ask? Send the question and then its answers, "
            "one on each line.",
            time=time,
        ),
        _("Schedule a poll"),
        _POLL_PARTS,
        _("The question, then an answer on each line"),
        missing=_POLL_PARTS,
        takes_files=False,
    ),
    "campaign": Prompts(
        _("When should it post, and until when?"),
        lambda time: _(
            "For {time}: what should I post? Send one text, or several with an asterisk "
            "between them: one * two",
            time=time,
        ),
        _("Start a campaign"),
        _("A campaign needs a text."),
        _("Texts, with a lone * between them"),
    ),
}


def ask_for_answers(question: str, *answers: str) -> Wording:
    if answers:
        return _("A poll needs at least two answers. Send another.")
    return _(
        "{question} needs at least two answers. Send them, one on each line.",
        question=quoted(question, 100),
    )
