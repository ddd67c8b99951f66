#!/usr/bin/env bash
# Finds or fetches Asterisk's English prompts, and writes their data dirs.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../../utils/exec_phonrec.sh" prepare-asterisk "$@"
