#!/usr/bin/env bash
# Says which script decodes with a model, and on which features.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" describe-model "$@"
