#!/usr/bin/env bash
usage="ALI_DIR
Stage 9. Trains classifiers that label each frame with a feature from each group, and scores them.
A k-TSS automaton is a k-testable one, much like a k-gram model. Run phone_labels.sh first.
  exp/ktss_dm        automata over codewords, under an automaton over the sequence of features
  exp/ktss_cm        the same with continuous HMMs in place of the lower automata
  exp/ktss_nn        a time-delay neural network
  exp/ktss_nn_upper  that network under the upper automaton"
run_options="ktss_table ktss_codebook ktss_lower_k ktss_upper_k ktss_states ktss_balance tdnn_width
  tdnn_epochs ablations together"
. "$(dirname "$0")/lib/begin_script.sh"
ali_dir=$1

skip_without_table groups ktss_table
training=(--language "$table_language" --table "$ktss_table" --upper-k "$ktss_upper_k"
  "data/$train_set" "$(labels_of "$train_set" "$ali_dir")")

# classify MODEL_DIR EXP_DIR [OPTION...]
classify() {
  local set tuning
  for set in "${held_out[@]}"; do
    find_tuning "$2" "$set"
    steps/decode_ktss.sh "${decode_jobs[@]}" --labels "$(labels_of "$set" "$ali_dir")" \
      "${tuning[@]}" "${@:3}" "$1" "data/$set" "$2/decode_$set"
  done
}

automata() {
  steps/train_ktss_dm.sh "${train_jobs[@]}" --codebook-size "$ktss_codebook" \
    --lower-k "$ktss_lower_k" "${training[@]}" exp/ktss_dm
  classify exp/ktss_dm exp/ktss_dm
  steps/train_ktss_cm.sh "${train_jobs[@]}" --num-states "$ktss_states" "${training[@]}" exp/ktss_cm
  classify exp/ktss_cm exp/ktss_cm
}

networks() {
  local network=("${network_jobs[@]}" --width "$tdnn_width" --epochs "$tdnn_epochs"
    --dev-data "data/$dev_set" --dev-labels "$(labels_of "$dev_set" "$ali_dir")" "${training[@]}")
  steps/train_ktss_nn.sh "${network[@]}" exp/ktss_nn
  classify exp/ktss_nn exp/ktss_nn --upper false
  if wants ktss_nn_upper; then classify exp/ktss_nn exp/ktss_nn_upper; fi
  if wants_extra ktss_nn_balanced "$ablations"; then
    steps/train_ktss_nn.sh --balance "$ktss_balance" "${network[@]}" exp/ktss_nn_balanced
    classify exp/ktss_nn_balanced exp/ktss_nn_balanced
  fi
}

both automata networks
