"""The errors of the host layer. Each names its cause and, where there is one, the cure."""


class InputError(ValueError):
    """The data or the settings cannot be used as given."""


class FitError(ValueError):
    """The input is valid, but the method has no answer for it."""


class DataWarning(UserWarning):
    """The data were read, but something in them could change the answer."""
