"""Trained models put to use on recordings: transcribe, align and detect."""
