# shellcheck shell=bash disable=SC2154
# Stage 9: two-level k-TSS feature classifiers.

# classify MODEL SYSTEM [OPTION...]
classify() {
  local set labels tuning
  for set in "${held_out[@]}"; do
    find_labels "$set"
    find_tuning "$2" "$set"
    steps/decode_ktss.sh "${decode_jobs[@]}" --labels "$labels" "${tuning[@]}" "${@:3}" \
      "exp/$1" "data/$set" "exp/$2/decode_$set"
  done
}

ktss_automata() {
  steps/train_ktss_dm.sh "${train_jobs[@]}" --codebook-size "$ktss_codebook" --lower-k "$ktss_lower_k" \
    "${shared[@]}" exp/ktss_dm
  classify ktss_dm ktss_dm
  steps/train_ktss_cm.sh "${train_jobs[@]}" --num-states "$ktss_states" "${shared[@]}" exp/ktss_cm
  classify ktss_cm ktss_cm
}

ktss_networks() {
  local network=("${network_jobs[@]}" --width "$tdnn_width" --epochs "$tdnn_epochs" "${shared[@]}")
  steps/train_ktss_nn.sh "${network[@]}" exp/ktss_nn
  classify ktss_nn ktss_nn --upper false
  classify ktss_nn ktss_nn_upper
  if wants_ablation ktss_nn_balanced; then
    steps/train_ktss_nn.sh --balance "$ktss_balance" "${network[@]}" exp/ktss_nn_balanced
    classify ktss_nn_balanced ktss_nn_balanced
  fi
}

stage_9() {
  if lacks_table groups ktss_table; then return; fi
  need_data 2 cmvn.scp
  local set labels
  # Both halves read all the labels, so they are made first. Training's stay in $labels.
  for set in "${held_out[@]}" "$train_set"; do find_labels "$set"; done
  local shared=(--language "$language" --table "$ktss_table" --upper-k "$ktss_upper_k"
    "data/$train_set" "$labels")
  both ktss_automata ktss_networks
}
