"""The models that run on this machine and need no API key."""
