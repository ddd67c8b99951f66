#!/usr/bin/env bash
# Fills a recipe's data folder from the data dirs and the lang directory of a Kaldi recipe.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" import-kaldi "$@"
