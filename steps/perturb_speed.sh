#!/usr/bin/env bash
# Adds slower and faster copies of a data dir's utterances, with their MFCCs.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" perturb-speed "$@"
