#!/usr/bin/env bash
# Makes a dict directory whose words are phones.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" prepare-phone-dict "$@"
