#!/usr/bin/env bash
usage="LANG ALI_DIR PHONES_CTM EXP_DIR COPY_NAME...
Trains the aligner's network on the training set and on its copies, to the boundaries of PHONES_CTM."
run_options="nnet_width nnet_epochs"
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"

copy_names=("$5" "${@:6}")
dev_ali=${4%/}/ali_${dev_set##*/} # only for the dev curve
steps/align_si.sh "${unseeded_jobs[@]}" "data/$dev_set" "$1" "$2" "$dev_ali"
steps/train_aligner.sh "${network_jobs[@]}" --width "$nnet_width" --epochs "$nnet_epochs" \
  --dev-data "data/$dev_set" --dev-labels "$dev_ali" \
  --copies "${copy_names[*]/#/data/${train_set}_}" "data/$train_set" "${@:1:4}"
