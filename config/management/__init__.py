"""The command-line side of running an install."""
