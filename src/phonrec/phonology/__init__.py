"""Phone sets and feature tables."""
