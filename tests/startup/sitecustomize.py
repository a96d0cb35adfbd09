"""Every Python that the tests start runs this first, and so a server starts in half the time."""

import gc
import sys

# jsonschema imports this if it can, only to check the format "iri", and it takes over a second.
sys.modules["rfc3987_syntax"] = None
# At the usual 700, collecting takes a sixth of the time of the imports.
gc.set_threshold(20_000)
