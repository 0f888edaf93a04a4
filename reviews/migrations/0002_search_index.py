from django.db import migrations

_FORWARD = {
    "sqlite": [
        "CREATE VIRTUAL TABLE reviews_search_index USING fts5(tokens, content='reviews_searchentry', content_rowid='id', tokenize='ascii')",
        # Entries are added and deleted, never changed.
        "CREATE TRIGGER reviews_search_add AFTER INSERT ON reviews_searchentry BEGIN INSERT INTO reviews_search_index(rowid, tokens) VALUES (new.id, new.tokens); END",
        "CREATE TRIGGER reviews_search_drop AFTER DELETE ON reviews_searchentry BEGIN INSERT INTO reviews_search_index(reviews_search_index, rowid, tokens) VALUES ('delete', old.id, old.tokens); END",
    ],
    "postgresql": [
        "CREATE INDEX reviews_search_index ON reviews_searchentry USING gin (array_to_tsvector(array_remove(string_to_array(tokens, ' '), '')))",
    ],
}
_BACKWARD = {
    "sqlite": [
        "DROP TRIGGER reviews_search_add",
        "DROP TRIGGER reviews_search_drop",
        "DROP TABLE reviews_search_index",
    ],
    "postgresql": ["DROP INDEX reviews_search_index"],
}


def _running(statements):
    def run(apps, editor):
        for statement in statements[editor.connection.vendor]:
            editor.execute(statement)

    return run


class Migration(migrations.Migration):
    dependencies = [("reviews", "0001_initial")]
    operations = [migrations.RunPython(_running(_FORWARD), _running(_BACKWARD))]
