#!/usr/bin/env bash
usage="EVIDENCE_DIR
Notes what --model hears in each rated phone of each set, and how well its own scores, unfitted,
agree with the experts' on dev and test."
run_options="model"
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"

for set in "$train_set" "${held_out[@]}"; do
  steps/gather_evidence.sh "${decode_jobs[@]}" "${model:?}" "data/$set" "$1/$set"
done
for set in "${held_out[@]}"; do
  steps/score_ratings.sh "$model" "data/$set" "$1/$set" "$1/decode_$set"
done
