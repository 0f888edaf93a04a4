"""Commands that start, check, back up and restore an install."""
