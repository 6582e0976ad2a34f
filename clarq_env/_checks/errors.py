"""What a refusal raises."""


class InputError(ValueError):
    """A request that cannot be met. Its message is written for the user."""


class TooLargeError(InputError):
    """A well-formed request that is past a limit of size."""
