"""Combining recognisers, and packing them as one model directory."""
