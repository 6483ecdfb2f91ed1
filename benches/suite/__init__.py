"""The benchmark that `run.py` drives."""
