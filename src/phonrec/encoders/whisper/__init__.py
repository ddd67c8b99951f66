"""Whisper as a recogniser, whose words our aligner times and checks."""
