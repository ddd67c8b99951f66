#!/usr/bin/env bash
usage="DICT_DIR LANG ALI_DIR NEW_LANG
Stage 4. Counts each word's pronunciations, and the pauses around it, in the training set's
alignments. Their probabilities go to DICT_DIR_prons, and from there into NEW_LANG."
. "$(dirname "$0")/lib/begin_script.sh"
dict_dir=$1 lang_dir=$2 ali_dir=$3 new_lang_dir=$4

steps/get_prons.sh "data/$train_set" "$lang_dir" "$ali_dir"
utils/dict_dir_add_pronprobs.sh "$dict_dir" "$ali_dir"/{pron,sil,pron_bigram}_counts_nowb.txt \
  "${dict_dir}_prons"
steps/recipe/lang.sh "${dict_dir}_prons" "$new_lang_dir"
