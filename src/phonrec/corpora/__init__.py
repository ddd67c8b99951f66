"""One reader per corpus, each writing Kaldi data dirs."""
