from tests.reviews.routes import MODERATOR, SENIOR

ROUTES = {
    "queue": ("GET", MODERATOR),
    "queue-bulk": ("POST", SENIOR),
    "case-next": ("POST", MODERATOR),
    "case": ("GET", MODERATOR),
    "case-report": ("GET", MODERATOR),
    "case-take": ("POST", MODERATOR),
    "case-presence": ("POST", MODERATOR),
    "case-decide": ("POST", MODERATOR),
    "case-skip": ("POST", MODERATOR),
    "case-reassign": ("POST", SENIOR),
    "finding-mark": ("POST", MODERATOR),
    "finding-change": ("POST", MODERATOR),
    "decision-undo": ("POST", MODERATOR),
}
