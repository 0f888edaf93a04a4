"""The command-line side of what staff do on the screens."""
