"""Graphs for a model, decoding, adaptation, tuning, and the steps that read lattices."""
