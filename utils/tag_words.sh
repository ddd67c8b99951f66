#!/usr/bin/env bash
# Tags English transcripts with parts of speech.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" tag-words "$@"
