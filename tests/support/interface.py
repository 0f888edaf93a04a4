"""List what a program may rely on: modules, names with their arguments, tasks, commands with their flags, routes.

`python -m tests.support.interface` prints the list for the checkout that it is run in.
"""

import argparse
import ast
from pathlib import Path

import django
from django.core.management import get_commands, load_command_class
from django.urls import URLResolver, get_resolver

APPS = ("config", "moderation", "reviews")


def modules(root):
    for path in sorted(path for app in APPS for path in (root / app).rglob("*.py")):
        if not {"training", "migrations", "__main__.py"} & set(path.parts):
            name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
            yield f"module {name}"
            yield from (f"name {name}:{each}" for each in _public(ast.parse(path.read_text()).body))


def _public(body, owner=""):
    for node in body:
        if isinstance(node, ast.FunctionDef) and not node.name.startswith("_"):
            yield f"{owner}{node.name}{_arguments(node, is_method=bool(owner))}"
        elif isinstance(node, ast.ClassDef) and not node.name.startswith("_") and not owner:
            yield node.name
            yield from _public(node.body, f"{node.name}.")
        elif isinstance(node, ast.Assign | ast.AnnAssign) and not owner:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if isinstance(target, ast.Name) and not target.id.startswith("_") and target.id != "logger":
                yield target.id


def _arguments(function, *, is_method):
    """As in `(a,b=,*,c=)`, where `=` marks one that may be left out. Nothing for a property."""
    if any("property" in ast.unparse(each) for each in function.decorator_list):
        return ""
    given = function.args
    first_optional = len(given.args) - len(given.defaults)
    names = [each.arg + "=" * (place >= first_optional) for place, each in enumerate(given.args)]
    keywords = zip(given.kwonlyargs, given.kw_defaults, strict=True)
    by_name = [each.arg + "=" * (default is not None) for each, default in keywords]
    if is_method and names[:1] in (["self"], ["cls"]):
        del names[0]
    return f"({','.join([*names, '*', *by_name] if by_name else names)})"


def tasks():
    from config.celery import app

    app.loader.import_default_modules()
    return [f"task {name}" for name in sorted(app.tasks) if name.startswith(APPS)]


def commands():
    for name, app in sorted(get_commands().items()):
        if app in APPS:
            yield from _flags(name, load_command_class(app, name).create_parser("reelcheck", name))


def _flags(command, parser):
    yield f"command {command}"
    for action in parser._actions:
        yield from (f"command {command} {flag}" for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _flags(f"{command} {name}", inner)


def routes(resolver=None, prefix="/"):
    for each in (resolver or get_resolver()).url_patterns:
        if isinstance(each, URLResolver):
            yield from routes(each, f"{prefix}{each.pattern}")
        else:
            yield f"route {prefix}{each.pattern} {each.name or ''}".strip()


if __name__ == "__main__":
    django.setup()
    print(*dict.fromkeys([*modules(Path.cwd()), *tasks(), *commands(), *routes()]), sep="\n")
