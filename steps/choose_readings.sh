#!/usr/bin/env bash
# Lets the audio choose among the readings of typed numbers.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" choose-readings "$@"
