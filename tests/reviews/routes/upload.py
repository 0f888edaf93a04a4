from tests.reviews.routes import MODERATOR

ROUTES = {
    "upload": ("GET", MODERATOR),
    "upload-address": ("POST", MODERATOR),
    "upload-feeds": ("GET", MODERATOR),
    "upload-feed": ("POST", MODERATOR),
    "upload-feed-refused": ("GET", MODERATOR),
}
