"""A command is declared once, and the engine goes by that alone."""

import ast
from collections import Counter

from bot.commands.registry import COMMANDS
from bot.conversation.command import command
from bot.conversation.replies import say
from scheduler.roles import Role
from tests.shared import ROOT

# These commands share their names with an argument or with a field of a schedule.
NAMESAKES = {"template", "rooms", "poll", "campaign"}


def test_no_name_stands_for_two_commands():
    names = Counter(name for each in COMMANDS for name in (each.info.name, *each.info.aliases))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_engine_tests_for_no_commands_name():
    names = {each.info.name for each in COMMANDS} - NAMESAKES
    found = [
        f"{file.name}:{value.lineno} {value.value}"
        for file in (ROOT / "bot/conversation").glob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Compare | ast.MatchValue | ast.Set | ast.Dict | ast.Tuple)
        for child in ast.iter_child_nodes(node)
        for value in (child, *getattr(child, "elts", ()))
        if isinstance(value, ast.Constant) and str(value.value).removeprefix("/") in names
    ]
    assert found == []


async def test_a_declaration_is_all_that_a_new_command_needs(talk):
    @command("wave", "[WHO]", "Wave at someone", Role.MEMBER, aliases=("greet",))
    async def wave(call):
        return say(f"{call.invoked_as} {call.args.plain}")

    talk.adapters["extra"] = type("Extra", (), {"commands": lambda self: [wave]})()
    user = talk.dm()
    assert await user.say("/wave Ana") == "wave Ana"
    assert await user.say("greet Ana") == "greet Ana"
    assert "Try: /wave Ana" in await user.say("/gret Ana")
    assert "Wave at someone" in await user.say("/help commands")
