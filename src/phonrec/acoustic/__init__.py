"""Acoustic models, and the steps that train, align and decode with them."""
