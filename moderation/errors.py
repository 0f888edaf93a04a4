"""The two ways in which analysis fails on purpose. Their messages are shown to people as they are."""


class InputError(Exception):
    """The input itself is at fault, so trying again cannot help. The message names the cause."""


class ModelUnavailableError(Exception):
    """A model could not be fetched, converted or loaded."""
