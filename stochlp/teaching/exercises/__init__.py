"""The checkers behind ``check``, one module to a part of the book or to a few chapters."""
