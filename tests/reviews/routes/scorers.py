from tests.reviews.routes import ADMIN, MODERATOR

ROUTES = {
    "integrations-scorers": ("GET", ADMIN),
    "integrations-scorers-choose": ("POST", ADMIN),
    "integrations-scorers-save": ("POST", ADMIN),
    "integrations-scorers-forget": ("POST", ADMIN),
    "upload-feeds": ("GET", MODERATOR),
    "upload-feed": ("POST", MODERATOR),
    "upload-feed-refused": ("GET", MODERATOR),
    "submission-generated": ("GET", MODERATOR),
}
