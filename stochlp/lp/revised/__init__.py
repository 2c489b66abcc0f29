"""The revised simplex methods. Start reading at ``primal.py`` and ``dual.py``."""
