"""Languages: their codes, and the libraries that read their spelling into IPA."""
