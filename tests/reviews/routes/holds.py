from tests.reviews.routes import SENIOR

ROUTES = {
    "holds": ("GET", SENIOR),
    "holds-evidence": ("GET", SENIOR),
    "holds-media": ("GET", SENIOR),
    "holds-file": ("GET", SENIOR),
    "holds-known": ("POST", SENIOR),
    "holds-release": ("POST", SENIOR),
}
