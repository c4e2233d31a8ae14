"""/roles: who may schedule and moderate."""

from bot.chat import CommandInfo, Response
from bot.conversation import questions
from bot.conversation.arguments import find_person, scope, scoped
from bot.conversation.command import Call, Command
from bot.conversation.questions import Question, one_field
from bot.presentation import wording
from bot.presentation.responses import say
from bot.presentation.wording import trying
from scheduler.content import Button
from scheduler.roles import Person, Role
from scheduler.service import Place

_ROLES = {str(role): role for role in Role if role is not Role.NONE}
_REVOKING = ("revoke", "remove", "none")
_LISTED = 40
_MAY = {
    Role.MEMBER: "is only a member in {}, whatever was granted above it",
    Role.AUTHOR: "is now an author in {}, and can schedule posts",
    Role.MODERATOR: "is now a moderator in {}, and can manage every schedule",
}


async def _roles(call: Call) -> Response:
    place, args = await scope(call)
    place.require(Role.MODERATOR, "see and change roles")
    grants = await call.service.people.grants(call.caller, place.room.id)
    command = scoped("/roles", call, place)
    words = args.plain.split()
    if words in ([], ["list"]):
        return _overview(call, place, grants, command)
    action, who = _understood(words)
    if not who and not call.request.people:
        return await _ask_who(call, f"{command} {action}", [person for _, person, _ in grants])
    with trying("" if call.answering else f"{command} {action}"):
        known = [person for _, person, _ in grants]
        person = await find_person(call, call.place.room.id, who, known)
    role, room = _ROLES.get(action), place.room
    if role is None and args == call.args:  # without "here", it is revoked where it was granted
        held_in = {at for at, holder, _ in grants if holder.id == person.id}
        room = next((each for each in (room, *place.parents) if each.id in held_in), room)
    await call.service.people.grant(call.caller, room.id, person, role)
    outcome = _MAY[role] if role else "no longer has a granted role in {}"
    return say(
        f"{person.name or person.id} {outcome.format(room.name)}.",
        buttons=[[Button("Roles", command)]],
        replaces=call.pressed,
    )


def _understood(words: list[str]) -> tuple[str, str]:
    """The role or "revoke", and whom it is for. The role may stand before or after the name."""
    action = "author"
    verb = words[0].casefold()
    if verb in (*_REVOKING, "grant", "add"):
        words = words[1:]
    for end in (0, -1):
        if words and (word := words[end].casefold()) in (*_ROLES, *_REVOKING):
            action = word if word in _ROLES else "revoke"
            del words[end]
            break
    return "revoke" if verb in _REVOKING else action, " ".join(words)


def _overview(
    call: Call, place: Place, grants: list[tuple[str, Person, Role]], command: str
) -> Response:
    platform = call.service.platforms.get(place.room.platform)
    above = {room.id: f", from {room.name}" for room in place.parents}
    rows = [
        f"{person.name or person.id} · {role}{above.get(room, '')}"
        for room, person, role in sorted(grants, key=lambda grant: (-grant[2], grant[1].name))
    ]
    buttons = [Button("Add an author", f"{command} author")]
    buttons += [Button("Revoke", f"{command} revoke")] * bool(grants)
    return say(
        wording.bold(f"Roles in {place.room.name}"),
        *rows[:_LISTED],
        f"and {len(rows) - _LISTED} more" if len(rows) > _LISTED else None,
        None if rows else "None is granted.",
        platform.moderators if platform else None,
        buttons=[buttons],
    )


async def _ask_who(call: Call, command: str, holders: list[Person]) -> Response:
    people = holders
    if not command.endswith("revoke"):
        seen = await call.service.people.seen_in(call.caller, call.place.room.id)
        taken = {call.caller.id, *(each.id for each in holders)}
        people = [each for each in seen if each.id not in taken]
    picks = [(wording.shortened(each.name or each.id, 20), each.id) for each in people[:9]]
    fields = (one_field("Who", hint="A name or id"),)
    question = Question(
        "Who? Give a name, a mention or an id.", command, fields=fields, title="Roles"
    )
    return await questions.ask(call, question, picks)


COMMANDS = [
    Command(
        CommandInfo(
            "roles", "[author|moderator|revoke WHO]", "Say who may schedule here", Role.MODERATOR
        ),
        _roles,
        examples=("/roles", "/roles author @ana", "/roles revoke @ana"),
        details="WHO is a mention, a name, an id, or whoever you reply to. Only admins name "
        "moderators. In a server a role holds for the whole server, unless you add “here”; "
        "“/roles here member WHO” makes an exception of one channel.",
    )
]
