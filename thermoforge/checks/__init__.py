"""What is checked of every run: its invariants, and the ranges of its models."""
