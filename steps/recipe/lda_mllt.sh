#!/usr/bin/env bash
usage="LANG ALI_DIR EXP_DIR
Stage 5. Trains triphones on seven spliced frames, projected by linear discriminant analysis (LDA)
and a maximum-likelihood linear transform (MLLT), and aligns the training set into EXP_DIR_ali."
run_options="tri2_leaves tri2_gaussians"
. "$(dirname "$0")/lib/begin_script.sh"
lang_dir=$1 ali_dir=$2 dir=$3

steps/train_lda_mllt.sh "${train_jobs[@]}" --splice-opts "--left-context=3 --right-context=3" \
  "$tri2_leaves" "$tri2_gaussians" "data/$train_set" "$lang_dir" "$ali_dir" "$dir"
steps/align_si.sh "${unseeded_jobs[@]}" "data/$train_set" "$lang_dir" "$dir" "${dir}_ali"
