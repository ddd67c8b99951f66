#!/usr/bin/env bash
usage="DICT_DIR LANG ALI_DIR
Stage 10. Spreads each word's phonological features over its syllables by rule, makes an HMM state
of each bundle of features, and trains those states from the word times in ALI_DIR. DICT_DIR_prons
and LANG give the pronunciations and their probabilities.
  exp/overlap_paper       features spread within words, as in the paper
  exp/overlap_paper_nolm  that model, decoded with no language model
  exp/overlap             features spread across words too, with as many Gaussians as exp/tri1"
run_options="overlap_rules overlap_beam overlap_adapt tri2_leaves tri2_gaussians ablations together"
. "$(dirname "$0")/lib/begin_script.sh"
dict_dir=$1 lang_dir=$2 ali_dir=$3

if [ "$unit" = phone ]; then
  echo "Skipped: these models are models of words, and this run recognises phones." >&2
  exit 0
fi
skip_without_table overlap overlap_rules

word_times=data/$train_set/words.ctm
if [ ! -f "$word_times" ]; then
  word_times=$ali_dir/ctm
  steps/get_train_ctm.sh "data/$train_set" data/lang "$ali_dir"
fi

# overlap_system NAME CROSS_WORD [TRAINING_OPTION...]
overlap_system() {
  utils/prepare_overlap_lang.sh --rules "$overlap_rules" --cross-word "$2" \
    --stress "$dict_dir/lexicon_stress.txt" "${dict_dir}_prons" "$lang_dir" "data/lang_$1"
  steps/train_overlap.sh "${train_jobs[@]}" "${@:3}" \
    "data/$train_set" "data/lang_$1" "$word_times" "exp/$1"
  steps/overlap_stats.sh "data/lang_$1" "exp/$1" "data/$train_set" "${held_out[@]/#/data/}"
  steps/recipe/evaluate.sh --beam "$overlap_beam" "data/lang_$1" "exp/$1"
}

# without_lm NAME
without_lm() {
  utils/make_word_loop.sh "data/lang_$1" "data/lang_$1_nolm"
  steps/recipe/evaluate.sh --model-dir "exp/$1" "data/lang_$1_nolm" "exp/$1_nolm"
}

# These two are to overlap what tri2 and tri3 are to tri1, and keep its states.
adapted_systems() {
  local training=(--train-tree false "$tri2_leaves" "$tri2_gaussians" "data/$train_set" data/lang_overlap)
  steps/train_lda_mllt.sh "${train_jobs[@]}" "${training[@]}" exp/overlap exp/overlap_lda
  steps/recipe/evaluate.sh --beam "$overlap_beam" data/lang_overlap exp/overlap_lda
  steps/train_sat.sh "${train_jobs[@]}" "${training[@]}" exp/overlap_lda exp/overlap_sat
  steps/recipe/evaluate.sh --beam "$overlap_beam" data/lang_overlap exp/overlap_sat
}

within_words() {
  overlap_system overlap_paper false
  without_lm overlap_paper
}

across_words() {
  wants overlap || return 0
  overlap_system overlap true --totgauss-of "${ali_dir%_ali}"
  if wants_extra overlap_nolm "$ablations"; then without_lm overlap; fi
  if wants_extra overlap_sat "$overlap_adapt"; then adapted_systems; fi
}

both within_words across_words
