# shellcheck shell=bash disable=SC2154
# Stage 12: phone recognition and phone-string correction.

# correct RECOGNISER SYSTEM REF HYP SETS [OPTION...]
correct() {
  local set pairs=()
  for set in $5; do pairs+=("data/${set}_phones" "exp/$1/decode_$set"); done
  steps/correct_phones.sh "${network_jobs[@]}" "${@:6}" "$3" "$4" "exp/$2" ${pairs[@]+"${pairs[@]}"}
}

# sample_lists RECOGNISER
sample_lists() {
  local set
  for set in "${held_out[@]}"; do
    steps/sample_lists.sh ${other_seed:+--seed "$seed"} "exp/$1/graph" "exp/$1/decode_$set"
  done
}

# correct_lists RECOGNISER LM_ORDER: the tagger, trained on speakers new to their recogniser.
correct_lists() {
  local lists=exp/phone_folds/lists_$1
  steps/decode_folds.sh "${decode_jobs[@]}" --order "$2" ${other_seed:+--seed "$seed"} \
    "data/${train_set}_phones_all" exp/phone_folds "exp/$1/decode_$dev_set" "$lists"
  sample_lists "$1"
  correct "$1" "$1_best" "$lists/ref.txt" "$lists/lists.txt" "${held_out[*]}" \
    --method best --nbest true --epochs "$phone_tagger_epochs"
}

phone_recogniser() {
  steps/train_mono.sh "${training[@]}" exp/phone
  evaluate --phones --lang data/lang_phone phone --acwt 0.25
}

phone_folds() {
  steps/train_folds.sh "${training[@]}" exp/phone_folds
}

corrections_by_counts() {
  local seen=exp/phone/decode_$train_set
  steps/decode.sh "${decode_jobs[@]}" --tuned-on "exp/phone/decode_$dev_set" --sweep false \
    exp/phone/graph "data/${train_set}_phones" "$seen"
  local strings=("$seen/scoring_kaldi/test_filt.txt" "$seen/hyp.txt" "$train_set ${held_out[*]}")
  correct phone phone_dec "${strings[@]}" --method dec
  correct phone phone_dec_broad "${strings[@]}" --method dec --broad true \
    ${broad_classes:+--classes "$broad_classes"}
  correct phone phone_uniform "${strings[@]}" --method uniform
  correct phone phone_weighted "${strings[@]}" --method weighted
  correct phone phone_backoff "${strings[@]}" --method backoff
}

phone_ngram() {
  evaluate --phones --lang data/lang_phone_ngram --model exp/phone phone_ngram --acwt 0.2
}

bigram_corrections() {
  corrections_by_counts
  correct_lists phone 2
}

ngram_correction() {
  phone_ngram
  correct_lists phone_ngram "$phone_lm_order"
}

stage_12() {
  need_data 2 cmvn.scp
  local set labels all=data/${train_set}_phones_all
  for set in "${held_out[@]}" "$train_set"; do
    find_labels "$set"
    utils/prepare_phone_data.sh --folding "$phone_folding" --may-skip true \
      "data/$set" "$labels" "data/${set}_phones"
    [ -f "data/${set}_phones/text" ] || return 0
  done
  utils/prepare_phone_data.sh --folding "$phone_folding" --keep-unknown true \
    "data/$train_set" "$labels" "$all"
  utils/prepare_phone_lang.sh "$all" data/lang_phone
  utils/prepare_phone_lang.sh --order "$phone_lm_order" "$all" data/lang_phone_ngram
  local training=("${train_jobs[@]}" --mixtures "$phone_mixtures" "$all" data/lang_phone)
  if wants_ablation phone_folds; then
    both phone_recogniser phone_folds
    both bigram_corrections ngram_correction
  else
    phone_recogniser
    both corrections_by_counts phone_ngram
  fi
  if wants_control phone_consensus; then
    local seen=exp/phone/decode_$train_set
    sample_lists phone
    correct phone phone_consensus "$seen/scoring_kaldi/test_filt.txt" "$seen/hyp.txt" \
      "${held_out[*]}" --method consensus
  fi
}
