# shellcheck shell=bash disable=SC2034,SC2154
# --big-lm: decode with a pruned copy of that model, and rescore the lattices with all of it.

# big_langs: data/lang_big and data/lang_big_pruned, with that model's words in the lexicon.
big_langs() {
  need 4 exp/tri1_ali/pron_counts_nowb.txt
  local dict=data/local/dict_big pruned=data/local/lm/big_pruned.arpa
  make_dict "$big_lm" $dict --base data/local/dict
  utils/dict_dir_add_pronprobs.sh $dict exp/tri1_ali/{pron,sil,pron_bigram}_counts_nowb.txt ${dict}_prons
  utils/prepare_lang.sh ${dict}_prons "<UNK>" data/local/lang data/local/lang_big
  utils/prune_lm.sh --max-ngrams "$big_lm_ngrams" "$big_lm" $pruned
  utils/format_lm.sh data/local/lang_big $pruned $dict/lexicon.txt data/lang_big_pruned
  utils/format_lm.sh data/local/lang_big "$big_lm" $dict/lexicon.txt data/lang_big
}

# with_big_lm SYSTEM [ENDING]: exp/SYSTEM_biglm. ENDING is as for evaluate --features.
with_big_lm() {
  local model=exp/$1 dir=exp/$1_biglm decoder suffix set tuning
  find_decoder "$model" "${2:-}"
  utils/mkgraph.sh data/lang_big_pruned "$model" "$dir/graph"
  for set in "${held_out[@]}"; do
    local options=(--config conf/decode.conf --model-dir "$model" --tuned-on "$model/decode_$dev_set")
    if [[ $decoder == *nnet* ]]; then options+=(--transform-dir "$model/decode_$set"); fi
    "$decoder" "${decode_jobs[@]}" "${options[@]}" --sweep false \
      "$dir/graph" "data/$set$suffix" "$dir/pruned_$set"
    find_tuning "$1_biglm" "$set"
    steps/lmrescore.sh "${decode_jobs[@]}" "${tuning[@]}" data/lang_big_pruned data/lang_big \
      "data/$set$suffix" "$dir/pruned_$set" "$dir/decode_$set"
  done
}

tri3_biglm() {
  big_langs
  with_big_lm tri3
}

# best_biglm PART...: the vote of best's parts and tri3, each with the big model.
best_biglm() {
  local name
  tri3_biglm
  for name; do
    case $name in
      nnet_source) with_big_lm "$name" _source ;;
      nnet*) with_big_lm "$name" "$heard" ;;
      *) with_big_lm "$name" ;;
    esac
  done
  vote best_biglm "${@/%/_biglm}" tri3_biglm
}
