"""What every part stands on: checks, warnings, compiling, threads and the machine's limits."""
