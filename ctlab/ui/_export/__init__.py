"""Drawing for export: a view as pixels, and views as a PNG sheet or an NPZ.

Its modules load matplotlib, so a panel imports them only when it needs a file.
"""

import re


def slug(title: str) -> str:
    """The title as a name for a file or an array."""
    return re.sub(r"\W+", "_", title).strip("_")
