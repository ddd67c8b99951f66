#!/usr/bin/env bash
usage="STAGE
Does stage 0, 4 or 6 by taking its results from the Kaldi recipe in --kaldi. It leaves data/ and
exp/ as the usual stages do, so later runs need no --kaldi.
  0  the data dirs with their features, the lexicon and the language model
  4  Kaldi's triphones, as exp/tri1
  6  Kaldi's best GMM-HMM, as exp/tri3"
run_options="kaldi kaldi_sets kaldi_lang kaldi_dict kaldi_tri1 kaldi_tri3 lang nbest"
makes_sets=true
. "$(dirname "$0")/lib/begin_script.sh"
. "$(dirname "$0")/lib/kaldi_folders.sh"

[ -n "$kaldi" ] || fail "name a Kaldi recipe's folder with --kaldi"
find_kaldi_folders .
[ "$1" = 0 ] || find_sets || fail "data/local/corpus/sets is missing; run $0 0 first"

# Aligning anew covers the whole training set, whichever part of it Kaldi's folder aligns.
case $1 in
  0)
    steps/import_kaldi.sh --dict-dir "${their_dict?}" data "${their_lang:?}" "${their_data[@]}"
    echo "$lang" | put data/local/corpus/language
    echo word | put data/local/corpus/unit
    ;;
  4)
    steps/align_si.sh "${unseeded_jobs[@]}" "data/$train_set" data/lang "${their_tri1:?}" exp/tri1_ali
    phonrec copy-file exp/tri1_ali/model.npz exp/tri1/model.npz
    steps/recipe/evaluate.sh --lists true data/lang_prons exp/tri1
    ;;
  6)
    steps/align_fmllr.sh "${unseeded_jobs[@]}" "data/$train_set" data/lang "${their_tri3:?}" exp/tri3
    steps/recipe/evaluate.sh --lists true data/lang_prons exp/tri3
    ;;
  *) fail "STAGE is 0, 4 or 6, not '$1'" ;;
esac
