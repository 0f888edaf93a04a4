from tests.support.providers import providers, switch_on  # noqa: F401
