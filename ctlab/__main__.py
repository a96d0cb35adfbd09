"""``python -m ctlab`` is the ``ctlab`` command."""

import sys

from .cli import main

sys.exit(main())
