"""A program written against release 0.1 keeps working. The frozen list is never written again."""

import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

from moderation.lib import moved
from tests.support import interface

FROZEN = (Path(__file__).with_name("fixtures") / "interface-0.1.txt").read_text().splitlines()


def released(kind):
    return [line.removeprefix(f"{kind} ") for line in FROZEN if line.startswith(f"{kind} ")]


@pytest.mark.parametrize("form", ["import {package}.{name}", "from {package} import {name}"])
def test_every_module_imports_in_a_fresh_process(form):
    # `import` is a command's name, which only importlib can import.
    paths = [
        path.rpartition(".") for path in released("module") if "." in path and not path.endswith(".import")
    ]
    lines = [form.format(package=package, name=name) for package, _, name in paths]
    program = "\n".join(["import config, django", "django.setup()", *lines])

    done = subprocess.run([sys.executable, "-"], input=program, text=True, capture_output=True)

    assert len(lines) == 400
    assert done.returncode == 0, done.stderr


def test_an_old_path_and_its_new_one_give_the_same_module():
    assert [old for old, new in moved.MODULES.items() if import_module(old) is not import_module(new)] == []


def test_every_name_is_there_and_takes_the_arguments_that_it_took():
    assert [f"{line}: {fault}" for line in released("name") if (fault := _fault(line))] == []


def test_a_missing_name_or_a_changed_argument_is_noticed():
    assert not _fault("moderation.timecode:timecode(seconds)")
    assert _fault("moderation.timecode:clock(seconds)")
    assert _fault("moderation.timecode:timecode(minutes)")
    assert _fault("moderation.timecode:timecode(seconds=)")
    assert _fault("moderation.timecode:timecode(seconds,*,padded=)")


@pytest.mark.parametrize("kind", ["task", "command", "route"])
def test_every_task_command_flag_and_route_is_there(kind):
    present = set(getattr(interface, f"{kind}s")())
    assert len(released(kind)) >= 14
    assert [line for line in released(kind) if f"{kind} {line}" not in present] == []


def _fault(line):
    path, is_called, arguments = line.removesuffix(")").partition("(")
    try:
        owner = resolve_name(path.rpartition(".")[0]) if "." in path.partition(":")[2] else None
        found = inspect.getattr_static(owner, path.rpartition(".")[2]) if owner else resolve_name(path)
        if is_called:
            found = getattr(found, "__func__", found) if isinstance(found, classmethod) else found
            _call_as_released(found, arguments, has_self=bool(owner) and not isinstance(found, staticmethod))
    except (AttributeError, TypeError) as error:
        return str(error)
    return ""


def _call_as_released(function, arguments, *, has_self):
    """With all by position, with all by name, and with only those that were required."""
    signature, first = inspect.signature(function), [None] * has_self
    positional, _, keywords = (list(filter(None, part.split(","))) for part in arguments.partition("*"))
    names = [each.removesuffix("=") for each in positional]
    bound = signature.bind(*first, *names, **{each.removesuffix("="): None for each in keywords})
    if [bound.arguments.get(name) for name in names] != names:
        raise TypeError("its arguments have other names or another order")
    signature.bind(*first, **{each: None for each in [*positional, *keywords] if not each.endswith("=")})
