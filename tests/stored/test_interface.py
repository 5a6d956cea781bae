"""The public names and signatures of release 0.3.0, which every later release must still serve.

`interface3.json` is a record, and is never rewritten. It has each name that the release exported
or listed in its reference, and the members of the classes among them. A function stands with its
parameters, each as [name, kind, default].
"""

import dataclasses
import inspect
import json
import pkgutil
from pathlib import Path

import pytest

RELEASED = json.loads(Path(__file__).with_name("interface3.json").read_text("utf-8"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def parameters_of(function):
    def default(parameter):
        if parameter.default is parameter.empty:
            return None
        return "a function" if callable(parameter.default) else repr(parameter.default)

    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default(p)] for p in parameters]


def accepts_old_calls(old, new):
    """Whether each old parameter keeps its place and default, and each new one is optional."""
    by_position = [parameter for parameter in old if parameter[1] in POSITIONAL]
    added = [parameter for parameter in new if parameter not in old]
    return (
        new[: len(by_position)] == by_position
        and all(parameter in new for parameter in old)
        and all(default is not None for _, _, default in added)
    )


def test_a_broken_signature_is_noticed():
    old = parameters_of(lambda a, b=1, *, c=2: None)
    assert accepts_old_calls(old, parameters_of(lambda a, b=1, d=0, *, e=0, c=2: None))
    for broken in (
        lambda a, d=0, b=1, *, c=2: None,
        lambda a, b=2, *, c=2: None,
        lambda a, b=1: None,
        lambda a, b=1, *, c=2, d: None,
        lambda z, b=1, *, c=2: None,
    ):
        assert not accepts_old_calls(old, parameters_of(broken))


def serves(name, parameters):
    address, _, member = name.rpartition(".")
    owner = pkgutil.resolve_name(address)
    if dataclasses.is_dataclass(owner) and member in owner.__dataclass_fields__:
        return parameters is None
    if not hasattr(owner, member):
        return False
    return parameters is None or accepts_old_calls(
        parameters, parameters_of(getattr(owner, member))
    )


@pytest.mark.parametrize("group", RELEASED)
def test_released_programs_find_their_names_and_arguments(group):
    assert [name for name, old in RELEASED[group].items() if not serves(name, old)] == []
