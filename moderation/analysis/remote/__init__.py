"""When and whether to call a remote service, and what takes over if it fails."""
