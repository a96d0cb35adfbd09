"""Speed and memory, beside the reference tools: ``python -m benchmarks [TOPIC ...]``."""
