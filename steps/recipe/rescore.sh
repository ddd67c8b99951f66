#!/usr/bin/env bash
usage="MEHMM_DIR RECOGNISER_DIR LISTS EXP_DIR [TUNING_OPTION...]
Rescores a recogniser's output on dev and test with a maximum-entropy HMM (ME-HMM), into
EXP_DIR/decode_SET. LISTS is a folder of N-best lists in RECOGNISER_DIR/decode_SET, or 'lattices' to
rescore those. The weights are tuned on dev, with any further options of steps/rescore_mehmm.sh, unless
EXP_DIR already has weights of its own."
tags= # part-of-speech tags of the dev and test text, for the table of errors by part of speech
. "$(dirname "$0")/lib/begin_script.sh"
model_dir=$1 recogniser_dir=$2 lists=$3 dir=$4

for set in "${held_out[@]}"; do
  options=("${decode_jobs[@]}" --tags "$tags") hypotheses=$recogniser_dir/decode_$set
  if [ "$lists" = lattices ]; then
    options+=(--words "$recogniser_dir/graph/words.txt")
  else
    hypotheses+=/$lists
  fi
  if [ ! -f "$dir/rescoring.json" ]; then
    find_tuning "$dir" "$set"
    options+=("${tuning[@]}")
    if [ "$set" = "$dev_set" ]; then options+=("${@:5}"); fi
  fi
  steps/rescore_mehmm.sh "${options[@]}" "$model_dir" "data/$set" "$hypotheses" "$dir/decode_$set"
done
