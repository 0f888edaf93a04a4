from tests.reviews.routes import ADMIN, MODERATOR, SENIOR

ROUTES = {
    "queue": ("GET", MODERATOR),
    "queue-bulk": ("POST", SENIOR),
    "case-next": ("POST", MODERATOR),
    "case": ("GET", MODERATOR),
    "case-ahead": ("GET", MODERATOR),
    "case-moment": ("POST", MODERATOR),
    "case-report": ("GET", MODERATOR),
    "case-take": ("POST", MODERATOR),
    "case-presence": ("POST", MODERATOR),
    "case-decide": ("POST", MODERATOR),
    "case-skip": ("POST", MODERATOR),
    "case-reassign": ("POST", SENIOR),
    "finding-mark": ("POST", MODERATOR),
    "finding-change": ("POST", MODERATOR),
    "decision-undo": ("POST", MODERATOR),
    "queues": ("GET", ADMIN),
    "queues-add": ("GET", ADMIN),
    "queues-edit": ("GET", ADMIN),
    "queues-move": ("POST", ADMIN),
    "queues-remove": ("POST", ADMIN),
}
