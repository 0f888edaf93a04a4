"""Fill a table quickly, with copies of a row that the real code stored."""

from django.db import connection


def copy(row, first, last, step=1, **columns):
    """Insert a copy of the row for each number `n`, with some columns as SQL expressions."""
    fields = [
        field
        for field in row._meta.concrete_fields
        if not field.generated and (not field.primary_key or field.column in columns)
    ]
    quote = connection.ops.quote_name
    following = f"SELECT n + {step} FROM numbers WHERE n + {step} < {last}"
    numbers = f"WITH RECURSIVE numbers(n) AS (SELECT {first} UNION ALL {following})"
    values = ", ".join(columns.get(field.column, quote(field.column)) for field in fields)
    table, names = row._meta.db_table, ", ".join(quote(field.column) for field in fields)
    with connection.cursor() as cursor:
        cursor.execute(
            f"{numbers} INSERT INTO {table} ({names}) SELECT {values} FROM numbers, {table} WHERE id = {row.pk}"
        )
