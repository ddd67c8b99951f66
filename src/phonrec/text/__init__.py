"""From what a person typed to words, and from words to pronunciations."""
