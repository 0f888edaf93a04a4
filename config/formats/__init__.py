"""Django's format modules, one for each language."""
