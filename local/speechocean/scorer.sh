#!/usr/bin/env bash
usage="EVIDENCE_DIR EXP_DIR [TRAINING_OPTION...]
Fits a scorer to the experts' scores of the training set, and measures it on dev and test.
Further options go to steps/train_scorer.sh."
data_suffix= # read the features of data/SET with this suffix
run_options="model scorer_epochs scorer_networks"
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"
evidence_dir=$1 dir=$2

steps/train_scorer.sh "${network_jobs[@]}" --epochs "${scorer_epochs:?}" \
  --networks "${scorer_networks:?}" "${@:3}" \
  --dev-data "data/$dev_set$data_suffix" --dev-labels "$evidence_dir/$dev_set" \
  "${model:?}" "data/$train_set$data_suffix" "$evidence_dir/$train_set" "$dir"
for set in "${held_out[@]}"; do
  steps/score_ratings.sh "$dir" "data/$set$data_suffix" "$evidence_dir/$set" "$dir/decode_$set"
done
