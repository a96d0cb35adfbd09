"""What `ctlab serve` adds to Voila. It starts at `_voila.py`."""
