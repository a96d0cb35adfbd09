"""Drawing in the browser. The widgets are here, and their other halves in ``js``."""
