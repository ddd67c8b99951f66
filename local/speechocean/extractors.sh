#!/usr/bin/env bash
usage="EVIDENCE_DIR EXP_DIR
Trains two extractors on --encoder, from the phones that the experts found well said. The one in
EXP_DIR finds phonological features, and the one in EXP_DIR_control finds phones."
run_options="encoder encoder_layer encoder_dim phf_width phf_epochs"
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"
labels=$1/$train_set/phones.ctm

for set in "$train_set" "${held_out[@]}"; do
  steps/make_mfcc.sh "${unseeded_jobs[@]}" --mix-channels true "data/$set" "exp/mfcc/$set"
  steps/compute_cmvn_stats.sh "data/$set"
done
fill_sizes # the hours of speech are known only now
steps/recipe/encoder.sh "$labels" "$1/$dev_set/phones.ctm"

options=("${network_jobs[@]}" --width "$phf_width" --epochs "$phf_epochs"
  --dev-data "data/${dev_set}_encoder" --dev-labels "$1/$dev_set/phones.ctm")
steps/train_phf.sh "${options[@]}" "data/${train_set}_encoder" "$labels" "$2"
steps/train_phf.sh "${options[@]}" --by-phone true "data/${train_set}_encoder" "$labels" "$2_control"
