"""Shards, workers, launchers, logs and timing."""
