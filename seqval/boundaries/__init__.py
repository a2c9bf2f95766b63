"""Shapes and spending; normal, exact-count and permutation boundaries."""
