#!/usr/bin/env bash
# Scores lattices over LM weights and insertion penalties.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" score-lattices "$@"
