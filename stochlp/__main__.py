"""``python -m stochlp`` is the ``stochlp`` command."""

import sys

from stochlp.cli import main

if __name__ == "__main__":
    sys.exit(main())
