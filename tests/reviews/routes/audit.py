from tests.reviews.routes import ADMIN

ROUTES = {
    "audit": ("GET", ADMIN),
    "audit-export": ("GET", ADMIN),
}
