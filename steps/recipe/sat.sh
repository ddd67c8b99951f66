#!/usr/bin/env bash
usage="LANG ALI_DIR EXP_DIR
Stage 6. Speaker-adaptive training (SAT) of triphones, with an fMLLR transform for each speaker.
EXP_DIR keeps its own alignments of the training set, on which the later stages train."
run_options="tri2_leaves tri2_gaussians"
. "$(dirname "$0")/lib/begin_script.sh"

steps/train_sat.sh "${train_jobs[@]}" "$tri2_leaves" "$tri2_gaussians" "data/$train_set" "$@"
