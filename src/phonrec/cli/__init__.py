"""Arguments in, one library call, errors out."""
