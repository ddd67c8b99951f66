#!/usr/bin/env bash
# Makes a data dir whose text is phones.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" prepare-phone-data "$@"
