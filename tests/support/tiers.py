"""Mark each test by what it needs, and choose the quick ones.

A need is read from the test's folder, and from the names that the test, its fixtures and their helpers use.
Where that misses one, give the mark by hand. A test with no need is quick, and so is one marked `quick`.
"""

import inspect
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import pytest

from tests.support.outside_data import needs_outside_data

TESTS = Path(__file__).parents[1]
PLACES = {
    "browser": "browser",
    "moderation/analysis/test_pipeline.py": "models",
    "moderation/analysis/test_whole_file.py": "models",
    "moderation/media": "media",
    "moderation/scorers/local": "models",
    "moderation/transcripts/recognition": "models",
    "system": "system",
}
NAMES = {
    "browser": {"new_context", "sync_playwright"},
    "media": {"av", "write_audio", "write_video"},
    "models": {"MODEL_OPTIONS", "ScreenReader", "get_local_models", "image_model_folder", "say", "say_in"},
    "services": {
        "Install",
        "Popen",
        "Postgres",
        "Redis",
        "ThreadedMotoServer",
        "executable",
        "multiprocessing",
    },
}
NOT_QUICK = {*NAMES, "slow", "system"}
# Their clips are tiny, and they are what a new PyAV breaks.
QUICK_MEDIA = ("moderation/media", "moderation/transcripts/captions")
_FUNCTIONS = (FunctionType, type(cache(len)))  # plain and cached
_USUAL_MARKS = "not system"  # as in pyproject.toml
_DATABASE_FIXTURES = {"db", "transactional_db", "broker"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="only the quick tests, unless others are named")
    parser.addoption("--all", action="store_true", help="every test but the system tests, despite --quick")
    parser.addoption(
        "--database-only", action="store_true", help="only the tests that use the database or the broker"
    )


@pytest.hookimpl(tryfirst=True)  # before -m reads the marks
def pytest_collection_modifyitems(config, items):
    for item in items:
        for need in _needs(item):
            item.add_marker(need)
        if _is_quick(item):
            item.add_marker("quick")
    if config.option.database_only:
        _keep(config, items, _uses_database)
    elif config.option.quick and not (config.option.all or _names_tests(config)):
        _keep(config, items, lambda item: item.get_closest_marker("quick"))


def _is_quick(item):
    marks = list(item.iter_markers())
    excused = {"media"} if any(item.path.is_relative_to(TESTS / place) for place in QUICK_MEDIA) else set()
    return needs_outside_data.mark not in marks and not (NOT_QUICK - excused) & {mark.name for mark in marks}


def _names_tests(config):
    has_paths = config.args_source is pytest.Config.ArgsSource.ARGS
    return has_paths or config.option.keyword or config.option.lf or config.option.markexpr != _USUAL_MARKS


def _keep(config, items, is_wanted):
    config.hook.pytest_deselected(items=[item for item in items if not is_wanted(item)])
    items[:] = filter(is_wanted, items)


def _uses_database(item):
    return _DATABASE_FIXTURES & set(item.fixturenames) or item.get_closest_marker("django_db")


def _needs(item):
    # Nearly every test has the broker, which costs nothing.
    fixtures = [
        each[-1].func for name, each in item._fixtureinfo.name2fixturedefs.items() if name != "broker"
    ]
    names = set().union(*map(_names_reached_from, [item.function, *fixtures]))
    by_place = {need for place, need in PLACES.items() if item.path.is_relative_to(TESTS / place)}
    return by_place | {need for need, signs in NAMES.items() if names & signs}


@cache
def _names_reached_from(start):
    """The names in a function, and in every function under tests/ that it names in turn."""
    names, seen, waiting = set(), set(), [start]
    while waiting:
        function = waiting.pop()
        function = inspect.unwrap(getattr(getattr(function, "hypothesis", None), "inner_test", function))
        if function in seen or not (
            inspect.isfunction(function) and function.__module__.startswith("tests.")
        ):
            continue
        seen.add(function)
        used = _names_in(function.__code__)
        names |= used
        found = [function.__globals__.get(name) for name in used]
        found += [vars(each).get(name) for each in found if type(each) is ModuleType for name in used]
        waiting += [each for each in found if type(each) in _FUNCTIONS]
    return names


def _names_in(code):
    return set(code.co_names).union(
        *(_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    )
