"""What can go wrong. An infeasible or unbounded problem is a status, not an error."""


class InputError(ValueError):
    """The caller's data or file is at fault. The message names the cause and the place."""


class NumericalError(ArithmeticError):
    """A method lost too much accuracy to vouch for an answer."""


class InputWarning(UserWarning):
    """The input was usable after a stated repair, such as rescaling its probabilities."""
