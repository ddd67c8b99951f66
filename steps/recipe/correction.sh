#!/usr/bin/env bash
usage="ALI_DIR
Stage 12. Trains a phone recogniser, and correctors that learn its errors from its output on the
training set. Run phone_labels.sh first.
  exp/phone           monophones with a phone bigram
  exp/phone_dec       its output, corrected by a dynamically expanding context (DEC)
  exp/phone_uniform   corrected by counts in nine contexts; phone_weighted weighs the contexts
  exp/phone_backoff   corrected by counts that back off from long contexts to short ones
  exp/phone_ngram     the same monophones with a longer n-gram, and no correction"
run_options="phone_mixtures phone_folding phone_lm_order phone_tagger_epochs ablations controls
  together"
. "$(dirname "$0")/lib/begin_script.sh"
ali_dir=$1

for set in "${held_out[@]}" "$train_set"; do
  utils/prepare_phone_data.sh --folding "$phone_folding" --may-skip true \
    "data/$set" "$(labels_of "$set" "$ali_dir")" "data/${set}_phones"
  [ -f "data/${set}_phones/text" ] || exit 0
done
train_data=data/${train_set}_phones_all # with the utterances that have unknown words too
utils/prepare_phone_data.sh --folding "$phone_folding" --keep-unknown true \
  "data/$train_set" "$(labels_of "$train_set" "$ali_dir")" "$train_data"
utils/prepare_phone_lang.sh "$train_data" data/lang_phone
training=("${train_jobs[@]}" --mixtures "$phone_mixtures" "$train_data" data/lang_phone)
train_output=exp/phone/decode_$train_set
train_strings=("$train_output/scoring_kaldi/test_filt.txt" "$train_output/hyp.txt")

# correct RECOGNISER SYSTEM REF HYP SETS [OPTION...]: learns from REF and HYP, and corrects SETS.
correct() {
  local set pairs=()
  for set in $5; do pairs+=("data/${set}_phones" "exp/$1/decode_$set"); done
  steps/correct_phones.sh "${network_jobs[@]}" "${@:6}" "$3" "$4" "exp/$2" ${pairs[@]+"${pairs[@]}"}
}

# correct_by_counts SYSTEM [OPTION...]
correct_by_counts() {
  wants "$1" || return 0
  correct phone "$1" "${train_strings[@]}" "$train_set ${held_out[*]}" "${@:2}"
}

# sample_lists RECOGNISER
sample_lists() {
  local set
  for set in "${held_out[@]}"; do
    steps/sample_lists.sh ${other_seed:+--seed "$seed"} "exp/$1/graph" "exp/$1/decode_$set"
  done
}

# correct_by_tagger RECOGNISER LM_ORDER: it learns from speakers who were new to their recogniser.
correct_by_tagger() {
  local lists=exp/phone_folds/lists_$1
  steps/decode_folds.sh "${decode_jobs[@]}" --order "$2" ${other_seed:+--seed "$seed"} \
    "$train_data" exp/phone_folds "exp/$1/decode_$dev_set" "$lists"
  sample_lists "$1"
  correct "$1" "$1_best" "$lists/ref.txt" "$lists/lists.txt" "${held_out[*]}" \
    --method best --nbest true --epochs "$phone_tagger_epochs"
}

# The beams of conf/decode.conf are for words, so neither recogniser reads it.
recogniser() {
  steps/train_mono.sh "${training[@]}" exp/phone
  steps/recipe/evaluate.sh --data-suffix _phones --decode-conf '' --acwt 0.25 data/lang_phone exp/phone
}

fold_recognisers() {
  steps/train_folds.sh "${training[@]}" exp/phone_folds
}

bigram_systems() {
  steps/decode.sh "${decode_jobs[@]}" --tuned-on "exp/phone/decode_$dev_set" --sweep false \
    exp/phone/graph "data/${train_set}_phones" "$train_output"
  correct_by_counts phone_dec --method dec
  correct_by_counts phone_dec_broad --method dec --broad true ${broad_classes:+--classes "$broad_classes"}
  correct_by_counts phone_uniform --method uniform
  correct_by_counts phone_weighted --method weighted
  correct_by_counts phone_backoff --method backoff
  if $has_taggers; then correct_by_tagger phone 2; fi
}

ngram_systems() {
  wants phone_ngram || return 0
  utils/prepare_phone_lang.sh --order "$phone_lm_order" "$train_data" data/lang_phone_ngram
  steps/recipe/evaluate.sh --data-suffix _phones --decode-conf '' --model-dir exp/phone --acwt 0.2 \
    data/lang_phone_ngram exp/phone_ngram
  if $has_taggers; then correct_by_tagger phone_ngram "$phone_lm_order"; fi
}

has_taggers=false
if wants_extra phone_folds "$ablations"; then has_taggers=true; fi
if $has_taggers; then both recogniser fold_recognisers; else recogniser; fi
both bigram_systems ngram_systems

# A control for the taggers: the consensus of the same lists, which learns nothing.
if wants_extra phone_consensus "$controls"; then
  sample_lists phone
  correct phone phone_consensus "${train_strings[@]}" "${held_out[*]}" --method consensus
fi
