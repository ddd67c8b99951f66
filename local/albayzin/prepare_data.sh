#!/usr/bin/env bash
# Writes Albayzin's data dirs.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../../utils/exec_phonrec.sh" prepare-albayzin "$@"
