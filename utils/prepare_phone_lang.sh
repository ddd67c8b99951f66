#!/usr/bin/env bash
# Makes a lang directory for phone recognition.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" prepare-phone-lang "$@"
