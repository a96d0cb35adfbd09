"""Whether a geometry can explain a scan. `_consistency.py` asks, and the others measure."""
