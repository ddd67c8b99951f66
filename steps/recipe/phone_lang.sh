#!/usr/bin/env bash
usage="DICT_DIR LANG
Stage 1 with --unit phone. Copies each set of data/words/ to data/, with phones as its text, and
writes a dict and a lang directory in which the words are phones. A corpus that does not label its
phones gets them from the alignments of a word recogniser, which is trained in exp/words/."
run_options="phone_folding"
. "$(dirname "$0")/lib/begin_script.sh"

word_sets=("${corpus_sets[@]/#/words/}")
words=(--sets "${word_sets[*]}")
steps/recipe/lexicon_and_lm.sh "${words[@]}" --unit word data/words/local/dict data/words/lang
steps/recipe/mfcc.sh "${words[@]}" conf/mfcc.conf exp/words/mfcc
steps/recipe/monophones.sh "${words[@]}" data/words/lang exp/words/mono
steps/recipe/triphones.sh "${words[@]}" data/words/lang exp/words/mono_ali exp/words/tri1
steps/recipe/pron_probs.sh "${words[@]}" data/words/local/dict data/words/lang exp/words/tri1_ali \
  data/words/lang_prons
steps/recipe/lda_mllt.sh "${words[@]}" data/words/lang_prons exp/words/tri1_ali exp/words/tri2
steps/recipe/sat.sh "${words[@]}" data/words/lang_prons exp/words/tri2_ali exp/words/tri3
steps/recipe/phone_labels.sh "${words[@]}" data/words/lang_prons exp/words/tri3
fail "the transcripts in phones for $1 and $2 are not made yet"
