"""Error counts and the choice of decoding weights."""
