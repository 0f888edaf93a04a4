"""Settings for the gate's benchmark: the real ones, and one more route with an empty view."""

from config.settings import *  # noqa: F403

ROOT_URLCONF = "tests.benchmarks.gate_urls"
