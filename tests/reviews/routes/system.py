from tests.reviews.routes import ADMIN

ROUTES = {
    "system": ("GET", ADMIN),
    "system-status": ("GET", ADMIN),
    "system-pause": ("POST", ADMIN),
    "system-resume": ("POST", ADMIN),
    "system-retry": ("POST", ADMIN),
    "system-rescan-start": ("POST", ADMIN),
    "system-rescan": ("GET", ADMIN),
    "system-rescan-stop": ("POST", ADMIN),
    "system-rescan-resume": ("POST", ADMIN),
}
