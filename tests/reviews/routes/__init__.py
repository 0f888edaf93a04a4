"""Every route, with its method and the least role that may use it. `ANYONE` needs no session."""

ANYONE, MODERATOR, SENIOR, ADMIN = "anyone", "moderator", "senior", "admin"
