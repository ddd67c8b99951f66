#!/usr/bin/env bash
usage="LANG EXP_DIR
Stage 3. Trains monophones from a flat start on the shortest training utterances, and aligns the
whole training set into EXP_DIR_ali. With --unit phone they train on all of them, for 40 iterations,
as in Kaldi's TIMIT recipe."
run_options="unit mono_utts mono_gaussians"
. "$(dirname "$0")/lib/begin_script.sh"
lang_dir=$1 dir=$2 data=data/${corpus_sets[0]}

if [ "$unit" = word ]; then
  utils/subset_data_dir.sh --shortest "$data" "$mono_utts" "${data}_short"
  training=("${data}_short")
else
  realignments="1 2 3 4 5 6 8 10 12 14 16 18 20 22 24 26 28 30 32 34 36 38"
  training=(--num-iters 40 --max-iter-inc 25 --realign-iters "$realignments" "$data")
fi
steps/train_mono.sh "${train_jobs[@]}" --totgauss "$mono_gaussians" "${training[@]}" "$lang_dir" "$dir"
if [ -f "$data/readings" ]; then # typed numbers, which later stages take as they were said
  steps/choose_readings.sh "$data" "$lang_dir" "$dir" "${data}_said"
fi
steps/align_si.sh "${unseeded_jobs[@]}" "data/$train_set" "$lang_dir" "$dir" "${dir}_ali"
