#!/usr/bin/env bash
# Runs an array job through Grid Engine. Not Perl: the name is the one that cmd.sh files hold.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" run-queue "$@"
