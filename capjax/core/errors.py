"""The errors that capjax raises on purpose."""


class InputError(ValueError):
    """A file, table or setting cannot be used. The message names the place and the cause."""


class FitError(RuntimeError):
    """A fit that a calculation rests on has failed, so there is no result to give."""
