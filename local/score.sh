#!/usr/bin/env bash
# The name under which Kaldi recipes call steps/score.sh.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" score-lattices "$@"
