#!/usr/bin/env bash
# Writes one data dir of the recordings that phonrec align found ok, with their phones.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" pool-alignments "$@"
