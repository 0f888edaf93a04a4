from tests.reviews.routes import ADMIN, ANYONE, MODERATOR

ROUTES = {
    "team": ("GET", ADMIN),
    "team-person": ("GET", ADMIN),
    "team-reset-link": ("POST", ADMIN),
    "team-two-factor-off": ("POST", ADMIN),
    "team-invite": ("POST", ADMIN),
    "team-revoke": ("POST", ADMIN),
    "profile": ("GET", MODERATOR),
    "join": ("GET", ANYONE),
}
