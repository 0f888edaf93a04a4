from tests.reviews.routes import ADMIN

ROUTES = {
    "known": ("GET", ADMIN),
    "known-import": ("POST", ADMIN),
    "known-matching": ("GET", ADMIN),
    "known-export": ("GET", ADMIN),
    "known-withdraw": ("POST", ADMIN),
    "known-vpdq": ("GET", ADMIN),
}
