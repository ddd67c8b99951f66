#!/usr/bin/env bash
usage="LANG ALI_DIR EXP_DIR
Stage 4. Trains tied triphones on MFCCs with deltas, and aligns the training set into EXP_DIR_ali."
run_options="tri1_leaves tri1_gaussians"
. "$(dirname "$0")/lib/begin_script.sh"
lang_dir=$1 ali_dir=$2 dir=$3

steps/train_deltas.sh "${train_jobs[@]}" "$tri1_leaves" "$tri1_gaussians" \
  "data/$train_set" "$lang_dir" "$ali_dir" "$dir"
steps/align_si.sh "${unseeded_jobs[@]}" "data/$train_set" "$lang_dir" "$dir" "${dir}_ali"
