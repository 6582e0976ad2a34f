"""What a refusal raises, and what a warning is."""


class InputError(ValueError):
    """A request that cannot be met. Its message is written for the user."""


class TooLargeError(InputError):
    """A well-formed request that is past a limit of size."""


class ClarqWarning(UserWarning):
    """The class of every warning that the CLARQ packages give."""


class NoteWarning(ClarqWarning):
    """It repeats one of a result's `notes`, for those who read only the number."""


class ObjectiveWarning(ClarqWarning):
    """The reward aims at another policy than the optimum."""
