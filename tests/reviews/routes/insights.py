from tests.reviews.routes import SENIOR

ROUTES = {
    "insights": ("GET", SENIOR),
    "insights-cases": ("GET", SENIOR),
    "insights-export": ("GET", SENIOR),
    "insights-report": ("GET", SENIOR),
    "insights-report-export": ("GET", SENIOR),
}
