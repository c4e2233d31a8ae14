"""How a request to a platform can end.

A reason is shown to users, so it holds no secret. Give a `Wording` to have it translated.
"""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, slots=True)
class Sent:
    message_ids: tuple[str, ...] = ()
    link: str = ""
    substitute: str = ""  # If something else went in the post's place, a sentence that says so.


@dataclass(frozen=True, slots=True)
class Throttled:
    """Not sent: wait as told. Costs no attempt."""

    seconds: float
    everywhere: bool = False  # the whole platform waits, not only this room


@dataclass(frozen=True, slots=True)
class Unreachable:
    """Not sent, and nothing else would be: the platform is down. Costs no attempt."""

    reason: str
    alert: bool = False  # only the operator can mend it (a token, a bill): tell the admins


@dataclass(frozen=True, slots=True)
class Transient:
    """Not sent, but another attempt may work."""

    reason: str


@dataclass(frozen=True, slots=True)
class Permanent:
    """Not sent, and another attempt would end alike."""

    reason: str
    room_closed: bool = False  # the room is gone or closed to the bot: pause its schedules
    is_reported: bool = False  # the platform has told the author, who needs no second notice


@dataclass(frozen=True, slots=True)
class Held:
    """Not sent. Ask again at `until`, or when the room is released. The room's lane moves on."""

    reason: str
    until: datetime
    # The recipient is not what it waits for, so a later post that replaces it makes it missed.
    is_fault: bool = False


@dataclass(frozen=True, slots=True)
class Skipped:
    """Not sent, as the recipient wishes. Nobody needs telling."""

    reason: str


@dataclass(frozen=True, slots=True)
class Uncertain:
    """The request left and no answer came. `Platform.settle` is called next."""

    reason: str


@dataclass(frozen=True, slots=True)
class Unsent:
    """From `Platform.settle`: the uncertain request posted nothing, so `send` is safe again."""


@dataclass(frozen=True, slots=True)
class Unsettled:
    """From `Platform.settle`: nobody can tell whether the uncertain request was posted."""


Outcome = (
    Sent
    | Throttled
    | Unreachable
    | Transient
    | Permanent
    | Held
    | Skipped
    | Uncertain
    | Unsent
    | Unsettled
)
