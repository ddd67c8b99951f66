# shellcheck shell=bash disable=SC2154
# The stages of the five papers. Stages 9 to 12 do not depend on one another.

# find_labels SET: sets $labels to the corpus's own phone labels, or else to tri3's alignments.
# Those of dev and test are only a reference to score against; nothing trains on them.
find_labels() {
  local own=data/$1/phones.ctm
  labels=$own
  if [ -f "$own" ]; then
    [ "$1" = "$train_set" ] || return 0
    # Training can do without a few utterances, but not without most.
    local labelled
    labelled=$(cut -d' ' -f1 "$own" | uniq | wc -l)
    [ $((10 * labelled)) -lt $((9 * $(wc -l <"data/$1/utt2spk"))) ] || return 0
  fi
  need 6 exp/tri3/ali.scp
  need 4 data/lang_prons/G.fst
  if [ -f "$own" ]; then
    labels=exp/tri3/phones.ctm
    steps/merge_phone_labels.sh "data/$1" "$own" exp/tri3 "$labels"
  elif [ "$1" = "$train_set" ]; then
    labels=exp/tri3
  else
    labels=exp/tri3/ali_$1
    steps/align_fmllr.sh "${train_jobs[@]}" "data/$1" data/lang_prons exp/tri3 "$labels"
  fi
}

# lacks_table TABLE OPTION: says so if neither the user nor the built-in table has the phones.
lacks_table() {
  local missing
  [ -z "${!2}" ] || return 1
  need 1 data/local/dict/nonsilence_phones.txt
  missing=$(utils/missing_phones.sh --language "$language" "$1" data/local/dict) || exit
  [ -n "$missing" ] || return 1
  echo "Skipped: the built-in $1 table for '$language' lacks $missing; give one with --${2//_/-}." >&2
}

# wants_ablation SYSTEM: one that an earlier run made is kept up to date, rather than removed.
wants_ablation() {
  $ablations || [ -d "exp/$1" ]
}

# find_tuning SYSTEM SET: sets $tuning to the options that tune on dev and apply that elsewhere.
find_tuning() {
  tuning=(--tuned-on "exp/$1/decode_$dev_set")
  if [ "$2" = "$dev_set" ]; then tuning=(--tune true); fi
}

stage_7() {
  if lacks_table phf phf_table; then return; fi
  local set labels
  find_labels "$train_set"
  steps/train_phf.sh "${network_jobs[@]}" --language "$language" --table "$phf_table" \
    --extractor "$extractor" --width "$phf_width" --epochs "$phf_epochs" \
    "data/$train_set" "$labels" exp/phf
  for set in "$train_set" "${held_out[@]}"; do
    steps/make_phf.sh "${train_jobs[@]}" --output "$phf_output" \
      "data/$set" exp/phf "data/${set}_phf" "exp/phf/features_$set"
    steps/compute_cmvn_stats.sh "data/${set}_phf"
  done
  for set in "${held_out[@]}"; do
    find_labels "$set"
    steps/score_phf.sh "data/$set" "$labels" exp/phf "exp/phf/decode_$set"
  done
}

# paper_systems MIXTURES NAME_SUFFIX: the five systems, alike in states and mixtures.
paper_systems() {
  local train=data/$train_set tag=$2
  local mfcc=("$train" data/lang_prons) phf=("${train}_phf" data/lang_prons)
  local sizes=("$mllt_leaves" "$1") phf_jobs=("${train_jobs[@]}" --config conf/phf.conf)
  steps/train_mixtures.sh "${phf_jobs[@]}" --delta-opts --delta-order=1 \
    --cmvn-opts "--norm-means=$phf_cmvn" "${sizes[@]}" "${phf[@]}" exp/tri3 "exp/phf_tri$tag"
  evaluate "phf_tri$tag" --acwt 0.025
  steps/train_phone_mllt.sh "${phf_jobs[@]}" "${phf[@]}" "exp/phf_tri$tag" "exp/phf_mllt$tag"
  evaluate "phf_mllt$tag" --acwt 0.028
  steps/train_phone_mllt.sh "${phf_jobs[@]}" --relevancy true --language "$language" \
    --table "$phf_table" --global-model "$global_model" --whole-silence "$whole_silence" \
    "${phf[@]}" "exp/phf_tri$tag" "exp/phf_mllt_rel$tag"
  evaluate "phf_mllt_rel$tag" --acwt 0.032
  steps/train_mixtures.sh "${train_jobs[@]}" "${sizes[@]}" "${mfcc[@]}" exp/tri3 "exp/mfcc_tri$tag"
  evaluate "mfcc_tri$tag"
  steps/train_phone_mllt.sh "${train_jobs[@]}" "${mfcc[@]}" "exp/mfcc_tri$tag" "exp/mfcc_mllt$tag"
  evaluate "mfcc_mllt$tag"
}

stage_8() {
  if lacks_table phf phf_table; then return; fi
  need_data 7 cmvn.scp _phf
  need 6 exp/tri3/ali.scp
  need 4 data/lang_prons/G.fst
  paper_systems "$mixtures" ''
  local size
  for size in $mixture_sweep; do
    [ "$size" -eq "$mixtures" ] || paper_systems "$size" "_mix$size"
  done
}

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

stage_9() {
  if lacks_table groups ktss_table; then return; fi
  need_data 2 cmvn.scp
  local labels
  find_labels "$train_set"
  local shared=(--language "$language" --table "$ktss_table" --upper-k "$ktss_upper_k"
    "data/$train_set" "$labels")
  local network=("${network_jobs[@]}" --width "$tdnn_width" --epochs "$tdnn_epochs" "${shared[@]}")
  steps/train_ktss_dm.sh "${train_jobs[@]}" --codebook-size "$ktss_codebook" --lower-k "$ktss_lower_k" \
    "${shared[@]}" exp/ktss_dm
  classify ktss_dm ktss_dm
  steps/train_ktss_cm.sh "${train_jobs[@]}" --num-states "$ktss_states" "${shared[@]}" exp/ktss_cm
  classify ktss_cm ktss_cm
  steps/train_ktss_nn.sh "${network[@]}" exp/ktss_nn
  classify ktss_nn ktss_nn --upper false
  classify ktss_nn ktss_nn_upper
  if wants_ablation ktss_nn_balanced; then
    steps/train_ktss_nn.sh --balance "$ktss_balance" "${network[@]}" exp/ktss_nn_balanced
    classify ktss_nn_balanced ktss_nn_balanced
  fi
}

# overlap_system SYSTEM CROSS_WORD WORDS_CTM [TRAINING_OPTION...]
overlap_system() {
  local lang_dir=data/lang_$1
  utils/prepare_overlap_lang.sh --rules "$overlap_rules" --cross-word "$2" \
    --stress data/local/dict/lexicon_stress.txt data/local/dict_prons data/lang_prons "$lang_dir"
  steps/train_overlap.sh "${train_jobs[@]}" "${@:4}" "data/$train_set" "$lang_dir" "$3" "exp/$1"
  steps/overlap_stats.sh "$lang_dir" "exp/$1" "data/$train_set" "${held_out[@]/#/data/}"
  evaluate --lang "$lang_dir" "$1"
}

# without_lm SYSTEM
without_lm() {
  utils/make_word_loop.sh "data/lang_$1" "data/lang_$1_nolm"
  evaluate --lang "data/lang_$1_nolm" --model "exp/$1" "$1_nolm"
}

stage_10() {
  if lacks_table overlap overlap_rules; then return; fi
  need 4 data/lang_prons/G.fst exp/tri1_ali/ali.scp
  local words=data/$train_set/words.ctm
  if [ ! -f "$words" ]; then
    words=exp/tri1_ali/ctm
    steps/get_train_ctm.sh "data/$train_set" data/lang exp/tri1_ali
  fi
  overlap_system overlap_paper false "$words"
  without_lm overlap_paper
  overlap_system overlap true "$words" --totgauss-of exp/tri1
  if wants_ablation overlap_nolm; then without_lm overlap; fi
}

# rescore MODEL SYSTEM RECOGNISER LISTS [TUNING_OPTION...]: a system with weights of its own
# keeps them; any other is tuned on dev.
rescore() {
  local set tuning
  for set in "${held_out[@]}"; do
    local options=("${decode_jobs[@]}" --tags "$tags")
    if [ ! -f "exp/$2/rescoring.json" ]; then
      find_tuning "$2" "$set"
      options+=("${tuning[@]}")
      if [ "$set" = "$dev_set" ]; then options+=("${@:5}"); fi
    fi
    steps/rescore_mehmm.sh "${options[@]}" \
      "exp/$1" "data/$set" "exp/$3/decode_$set/$4" "exp/$2/decode_$set"
  done
}

stage_11() {
  if lacks_table gp gp_table; then return; fi
  local set system labels tags=$pos_tags texts=("${held_out[@]/#/data/}")
  for set in "${held_out[@]}"; do
    need 4 "exp/tri1/decode_$set/nbest/text"
    need 6 "exp/tri3/decode_$set/result.json"
  done
  if [ -z "$tags" ] && [ "$language" = en ]; then
    tags=data/local/pos_tags
    utils/tag_words.sh "$tags" "${texts[@]/%//text}"
  fi
  find_labels "$train_set"
  local training=("${train_jobs[@]}" "data/$train_set" "$labels")
  local table=(--language "$language" --table "$gp_table")
  steps/train_gp.sh "${table[@]}" "${training[@]}" exp/gp
  steps/train_gp_tdnn.sh "${network_jobs[@]}" --width "$tdnn_width" --epochs "$gp_epochs" \
    "${table[@]}" "data/$train_set" "$labels" exp/gp_nn
  # The ME-HMM scores the lexicon's phones, which a corpus's own labels need not be.
  training=("${train_jobs[@]}" "data/$train_set" exp/tri3 data/lang_prons exp/tri1)
  steps/train_mehmm.sh "${training[@]}" exp/gp exp/mehmm_paper
  steps/train_mehmm.sh --growth false "${training[@]}" exp/gp_nn exp/mehmm_hard
  # A soft stream is all but given away by the others, which leaves the phones nothing to explain.
  local soft=(--growth false --soft true --evidence "I II III")
  steps/train_mehmm.sh "${soft[@]}" "${training[@]}" exp/gp_nn exp/mehmm_soft
  steps/train_mehmm.sh "${soft[@]}" --neighbours true "${training[@]}" exp/gp_nn exp/mehmm_wide
  for set in "${held_out[@]}"; do
    find_labels "$set"
    for system in gp gp_nn; do
      steps/make_gp.sh "${decode_jobs[@]}" --labels "$labels" \
        "data/$set" "exp/$system" "exp/$system/decode_$set"
    done
    for system in tri1 tri3; do
      steps/get_nbest.sh --n "$long_nbest" "data/$set" "exp/$system/graph" \
        "exp/$system/decode_$set"{,/nbest_long}
    done
  done
  rescore mehmm_paper mehmm_paper tri1 nbest --n "$nbest" --acoustic false
  rescore mehmm_paper mehmm_literal tri1 nbest --n "$nbest" --acoustic false --combine likelihoods
  rescore mehmm_paper mehmm_ac tri1 nbest --n "$nbest"
  rescore mehmm_hard mehmm_hard tri1 nbest --n "$nbest"
  rescore mehmm_soft mehmm_soft tri1 nbest --n "$nbest"
  rescore mehmm_soft mehmm_joint tri1 nbest --n "$nbest" --combine joint
  rescore mehmm_wide mehmm_wide tri1 nbest --n "$nbest" --combine joint
  rescore mehmm_wide mehmm_long tri1 nbest_long --combine joint
  steps/choose_mehmm.sh exp/mehmm \
    exp/mehmm_{paper,literal,ac,hard,soft,joint,wide,long}/decode_"$dev_set"
  rescore mehmm mehmm tri1 nbest_long
  rescore mehmm mehmm_tri3 tri3 nbest_long
}

# correct RECOGNISER SYSTEM REF HYP SETS [OPTION...]
correct() {
  local set pairs=()
  for set in $5; do pairs+=("data/${set}_phones" "exp/$1/decode_$set"); done
  steps/correct_phones.sh "${network_jobs[@]}" "${@:6}" "$3" "$4" "exp/$2" ${pairs[@]+"${pairs[@]}"}
}

# correct_lists RECOGNISER LM_ORDER: the tagger, trained on speakers new to their recogniser.
correct_lists() {
  local set lists=exp/phone_folds/lists_$1
  steps/decode_folds.sh "${decode_jobs[@]}" --order "$2" \
    "data/${train_set}_phones_all" exp/phone_folds "exp/$1/decode_$dev_set" "$lists"
  for set in "${held_out[@]}"; do steps/sample_lists.sh "exp/$1/graph" "exp/$1/decode_$set"; done
  correct "$1" "$1_best" "$lists/ref.txt" "$lists/lists.txt" "${held_out[*]}" \
    --method best --nbest true --epochs "$phone_tagger_epochs"
}

stage_12() {
  need_data 2 cmvn.scp
  local set labels all=data/${train_set}_phones_all
  for set in "${held_out[@]}" "$train_set"; do
    find_labels "$set"
    utils/prepare_phone_data.sh --folding "$phone_folding" "data/$set" "$labels" "data/${set}_phones"
  done
  utils/prepare_phone_data.sh --folding "$phone_folding" --keep-unknown true \
    "data/$train_set" "$labels" "$all"
  utils/prepare_phone_lang.sh "$all" data/lang_phone
  utils/prepare_phone_lang.sh --order "$phone_lm_order" "$all" data/lang_phone_ngram
  local training=("${train_jobs[@]}" --mixtures "$phone_mixtures" "$all" data/lang_phone)
  steps/train_mono.sh "${training[@]}" exp/phone
  evaluate --phones --lang data/lang_phone phone --acwt 0.25
  evaluate --phones --lang data/lang_phone_ngram --model exp/phone phone_ngram --acwt 0.2
  local seen=exp/phone/decode_$train_set
  steps/decode.sh "${decode_jobs[@]}" --tuned-on "exp/phone/decode_$dev_set" --sweep false \
    exp/phone/graph "data/${train_set}_phones" "$seen"
  local strings=("$seen/scoring_kaldi/test_filt.txt" "$seen/hyp.txt" "$train_set ${held_out[*]}")
  correct phone phone_dec "${strings[@]}" --method dec
  correct phone phone_dec_broad "${strings[@]}" --method dec --broad true
  correct phone phone_uniform "${strings[@]}" --method uniform
  correct phone phone_weighted "${strings[@]}" --method weighted
  steps/train_folds.sh "${training[@]}" exp/phone_folds
  correct_lists phone 2
  if wants_ablation phone_ngram_best; then correct_lists phone_ngram "$phone_lm_order"; fi
}
