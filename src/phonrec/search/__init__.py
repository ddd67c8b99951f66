"""Graphs, the one search over them, and its lattices."""
