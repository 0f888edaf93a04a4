"""Judge or score earlier submissions again."""
