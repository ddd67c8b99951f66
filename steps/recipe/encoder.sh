#!/usr/bin/env bash
usage="TRAIN_LABELS DEV_LABELS
Chooses the layer of --encoder that best tells the dev set's phones apart, into exp/encoder, and
writes data/SET_encoder with that layer's features for each set."
run_options="encoder encoder_layer encoder_dim"
. "$(dirname "$0")/lib/begin_script.sh"

[ -n "$encoder" ] || fail "name a pretrained encoder with --encoder"
encoder_jobs=(--cmd "${cuda_cmd:-$train_cmd}" ${nj:+--nj "$nj"})
find_simulation "$train_set"
steps/choose_layer.sh "${encoder_jobs[@]}" "${simulation[@]}" --layer "$encoder_layer" \
  --dim "$encoder_dim" "$encoder" "data/$train_set" "$1" "data/$dev_set" "$2" exp/encoder
for set in "$train_set" "${held_out[@]}"; do
  find_simulation "$set"
  steps/make_encoder_feats.sh "${encoder_jobs[@]}" "${simulation[@]}" \
    "data/$set" exp/encoder "data/${set}_encoder" "exp/encoder/features_$set"
  steps/compute_cmvn_stats.sh "data/${set}_encoder"
done
