#!/usr/bin/env bash
usage="DICT_DIR LANG
Compiles a dict directory, and the language model in the folder lm beside it, into a lang
directory with L.fst and G.fst."
. "$(dirname "$0")/lib/begin_script.sh"
dict_dir=$1 lang_dir=$2 local_dir=$(dirname "$1")

utils/prepare_lang.sh "$dict_dir" "<UNK>" "$local_dir/lang" "$lang_dir"
utils/format_lm.sh --note "$(cat "$local_dir/lm/caveat")" "$lang_dir" "$local_dir/lm/lm.arpa" \
  "$dict_dir/lexicon.txt" "$lang_dir"
