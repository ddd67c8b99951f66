#!/usr/bin/env bash
usage="LANG ALIGNER_DIR EXP_DIR
Trains the multilingual network on the data dirs and copies of features.sh. It will align by the
tied states of ALIGNER_DIR."
run_options="builtin_width builtin_epochs"
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"

copies=(data/english_{noisy,room,small_phone} data/languages_{noisy,room,phone}
  data/noises_{varied,clean})
steps/train_multilingual.sh "${network_jobs[@]}" --width "${builtin_width:?}" \
  --epochs "${builtin_epochs:?}" --copies "${copies[*]}" "$@" data/{english,languages,noises}
