#!/usr/bin/env bash
usage="ALI_DIR EXP_DIR
Stage 7. Trains networks to find phonological features (PHFs) in each frame, and scores them on dev
and test. For exp/NAME, it writes each set's PHFs to data/SET_NAME. Run phone_labels.sh first."
by_phone=false # whether to make the control, which learns phones in place of features
run_options="extractor phf_table phf_width phf_epochs phf_output from encoder"
. "$(dirname "$0")/lib/begin_script.sh"
ali_dir=$1 dir=$2

skip_without_table phf phf_table
find_network_input

options=(--language "$table_language" --table "$phf_table" --extractor "$extractor" --width "$phf_width"
  --epochs "$phf_epochs" ${source_dir:+--source "$source_dir"})
if $by_phone; then options+=(--by-phone true); fi
steps/train_phf.sh "${network_jobs[@]}" "${options[@]}" \
  --dev-data "data/$dev_set$input_suffix" --dev-labels "$(labels_of "$dev_set" "$ali_dir")" \
  "data/$train_set$input_suffix" "$(labels_of "$train_set" "$ali_dir")" "$dir"

for set in "$train_set" "${held_out[@]}"; do
  steps/make_phf.sh "${unseeded_jobs[@]}" --output "$phf_output" \
    "data/$set$input_suffix" "$dir" "data/${set}_${dir##*/}" "$dir/features_$set"
  steps/compute_cmvn_stats.sh "data/${set}_${dir##*/}"
done

if $by_phone; then exit 0; fi
for set in "${held_out[@]}"; do
  steps/score_phf.sh "data/$set$input_suffix" "$(labels_of "$set" "$ali_dir")" "$dir" "$dir/decode_$set"
done
