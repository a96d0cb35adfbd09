"""Running a panel: its controls, its thread, its pinned result, and solvers in step."""
