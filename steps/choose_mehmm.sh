#!/usr/bin/env bash
# Keeps the variant of rescoring that did best on dev.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" choose-mehmm "$@"
