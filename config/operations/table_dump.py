"""Every row of the database as JSON Lines, in a form that SQLite and PostgreSQL can both take back.

Rows are read and written through the models as the migrations describe them at the time, so a newer release can
load an older dump and then migrate it.
"""

import base64
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.models import FileField, Model

from moderation.errors import InputError

Migrations = list[tuple[str, str]]

_BATCH = 500
_LEFT_OUT = ("auth", "contenttypes", "sessions")  # made afresh by migrating, or not worth keeping


def applied_migrations() -> Migrations:
    loader = MigrationLoader(connection)
    applied = sorted(loader.applied_migrations)
    if unknown := [
        name for app, name in applied if app in loader.migrated_apps and (app, name) not in loader.graph.nodes
    ]:
        raise InputError(f"the database is from a newer Reelcheck: it has the migration {unknown[0]}")
    return [key for key in applied if key in loader.graph.nodes]


def models_at(migrations: Migrations) -> dict[str, type[Model]]:
    apps = MigrationLoader(None).project_state(migrations).apps
    return {
        model._meta.label_lower: model
        for model in apps.get_models(include_auto_created=True)
        if model._meta.app_label not in _LEFT_OUT
        and not any(
            isinstance(field.related_model, type) and field.related_model._meta.app_label in _LEFT_OUT
            for field in model._meta.fields
        )
    }


@contextmanager
def one_moment() -> Iterator[None]:
    """Reads inside see the database as it was at the first of them, and hold up no writer."""
    is_postgresql = connection.vendor == "postgresql"
    with connection.cursor() as cursor:  # not atomic(), which on SQLite takes the write lock
        cursor.execute(
            "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" if is_postgresql else "BEGIN DEFERRED"
        )
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def dump(model: type[Model], target: IO[bytes]) -> None:
    """The names of the columns, and then a line for each row."""
    columns = [field.attname for field in model._meta.fields if not field.generated]
    target.write(json.dumps(columns).encode() + b"\n")
    for row in model._base_manager.order_by("pk").values_list(*columns).iterator(_BATCH):
        target.write(json.dumps(row, default=_as_text).encode() + b"\n")


def stored_files(model: type[Model]) -> Iterator[str]:
    for field in model._meta.fields:
        if isinstance(field, FileField):
            yield from filter(None, model._base_manager.values_list(field.attname, flat=True).iterator())


def migrate_to(migrations: Migrations) -> None:
    executor = MigrationExecutor(connection)
    if unknown := [name for app, name in migrations if (app, name) not in executor.loader.graph.nodes]:
        raise InputError(f"it is from a newer Reelcheck: it has the migration {unknown[0]}")
    if set(applied_migrations()) - set(migrations):
        raise InputError("it is older than this database's tables; restore it into a database that has none")
    graph = executor.loader.graph
    has_later = {
        parent for app, name in migrations for parent in graph.node_map[app, name].parents if parent[0] == app
    }
    executor.migrate([key for key in migrations if graph.node_map[key] not in has_later])


@contextmanager
def replacing_rows(models: Iterable[type[Model]]) -> Iterator[None]:
    """All or nothing. Foreign keys are checked at the end, so tables can come in any order."""
    models = list(models)
    with transaction.atomic(), connection.cursor() as cursor:
        for model in models:
            cursor.execute(f"DELETE FROM {connection.ops.quote_name(model._meta.db_table)}")
        yield
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)


def load(model: type[Model], lines: Iterator[bytes]) -> None:
    by_column = {field.attname: field for field in model._meta.fields}
    fields = [by_column[column] for column in json.loads(next(lines))]
    for field in fields:
        vars(field).update(auto_now=False, auto_now_add=False)  # keep the stored times
    rows = (
        model(
            **{
                field.attname: field.to_python(value)
                for field, value in zip(fields, json.loads(line), strict=True)
            }
        )
        for line in lines
    )
    while batch := list(islice(rows, _BATCH)):
        model._base_manager.bulk_create(batch)


def _as_text(value: Any) -> str:
    return base64.b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)
