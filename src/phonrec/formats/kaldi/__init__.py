"""Kaldi's files and folders."""
