"""Every name, parameter, flag, key and event of every release is still there."""

from pathlib import Path

import pytest

from scheduler.rooms import Address
from tests.public_surface.surface import surface

RELEASES = ["9a70e6a", "01fea4d"]


def accepts_old_calls(old, new):
    def by_name(parameters):
        return {each.strip(":="): each.endswith("=") for each in parameters}

    def positional(parameters):
        return [each.strip("=") for each in parameters if not each.startswith(":")]

    was_optional, is_optional = by_name(old), by_name(new)
    return (
        positional(new)[: len(positional(old))] == positional(old)
        and was_optional.keys() <= is_optional.keys()
        and not any(was_optional.get(name, True) for name in is_optional if not is_optional[name])
    )


@pytest.mark.parametrize("new", ["b= a", "a c= b=", "a b", "a b= :c", "a :b=", "a"])
def test_a_changed_signature_is_noticed(new):
    assert accepts_old_calls(["a", "b="], ["a", "b=", "c=", ":d="])
    assert not accepts_old_calls(["a", "b="], new.split())


def test_a_name_may_be_defined_elsewhere_but_must_stay_in_its_module(monkeypatch):
    name = "scheduler.roles.Address.parse"
    assert name not in surface([name])
    monkeypatch.setattr("scheduler.roles.Address", Address, raising=False)
    assert surface([name])[name] == ["text"]


@pytest.mark.parametrize("commit", RELEASES)
def test_what_was_released_is_still_there(commit):
    lines = Path(__file__).with_name(f"{commit}.txt").read_text().splitlines()
    released = {name: rest for name, *rest in map(str.split, lines)}
    today = surface(released)
    assert [name for name in released if name not in today] == []
    assert [name for name, old in released.items() if not accepts_old_calls(old, today[name])] == []
