from tests.reviews.routes import ADMIN, MODERATOR, SENIOR

ROUTES = {
    "library": ("GET", MODERATOR),
    "submission": ("GET", MODERATOR),
    "submission-media": ("GET", MODERATOR),
    "submission-thumbnail": ("GET", MODERATOR),
    "submission-player": ("GET", MODERATOR),
    "submission-report": ("POST", MODERATOR),
    "submission-appeal": ("POST", MODERATOR),
    "submission-reopen": ("POST", SENIOR),
    "submission-release-hold": ("POST", SENIOR),
    "submission-retry": ("POST", MODERATOR),
    "submission-statement": ("GET", MODERATOR),
    "submission-statement-json": ("GET", MODERATOR),
    "submission-generated": ("GET", MODERATOR),
    "submission-erase": ("POST", ADMIN),
    "uploader-erase": ("POST", ADMIN),
    "frame": ("GET", MODERATOR),
    "uploader": ("GET", MODERATOR),
}
