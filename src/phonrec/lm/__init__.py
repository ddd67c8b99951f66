"""Language models and lexicons, and their transducers."""
