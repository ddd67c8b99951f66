#!/usr/bin/env bash
# Compiles the decoding graph.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" mkgraph "$@"
