#!/usr/bin/env bash
usage="LANG EXP_DIR
Stage 3. Trains monophones from a flat start on the shortest training utterances, and aligns the
whole training set into EXP_DIR_ali. With --unit phone they train on all, as in Kaldi's TIMIT recipe."
run_options="unit mono_utts mono_gaussians"
. "$(dirname "$0")/lib/begin_script.sh"
lang_dir=$1 dir=$2 data=data/${corpus_sets[0]}

mono_data=$data
if [ "$unit" = word ]; then
  mono_data=${data}_short
  utils/subset_data_dir.sh --shortest "$data" "$mono_utts" "$mono_data"
fi
steps/train_mono.sh "${train_jobs[@]}" --totgauss "$mono_gaussians" "$mono_data" "$lang_dir" "$dir"
if [ -f "$data/readings" ]; then # typed numbers, which later stages take as they were said
  steps/choose_readings.sh "$data" "$lang_dir" "$dir" "${data}_said"
fi
steps/align_si.sh "${unseeded_jobs[@]}" "data/$train_set" "$lang_dir" "$dir" "${dir}_ali"
