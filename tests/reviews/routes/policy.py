from tests.reviews.routes import ADMIN

ROUTES = {
    "reasons": ("GET", ADMIN),
    "policy": ("GET", ADMIN),
    "policy-preview": ("POST", ADMIN),
    "policy-count": ("POST", ADMIN),
    "policy-suggest": ("POST", ADMIN),
    "policy-publish": ("POST", ADMIN),
    "policy-catch-up": ("POST", ADMIN),
    "policy-import": ("POST", ADMIN),
    "policy-follow": ("POST", ADMIN),
    "policy-versions": ("GET", ADMIN),
    "policy-version": ("GET", ADMIN),
    "policy-export": ("GET", ADMIN),
    "policy-roll-back": ("POST", ADMIN),
}
