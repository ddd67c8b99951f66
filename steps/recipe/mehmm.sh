#!/usr/bin/env bash
usage="LANG ALI_DIR RECOGNISER_DIR
Stage 11. Detects the eleven elements of Government Phonology (GP) as streams of on and off, learns
from them a maximum-entropy HMM (ME-HMM) of the phones in ALI_DIR, and rescores the N-best lists and
lattices of RECOGNISER_DIR with it. Run phone_labels.sh first.
  exp/gp, exp/gp_nn  the streams, from the paper's GMM-HMMs and from a network
  exp/mehmm_paper    the paper's method; mehmm_literal and mehmm_ac combine its scores in other ways
  exp/mehmm_hard     the same on the network's streams
  exp/mehmm_lattice  a model of HMM states that rescores lattices
  exp/mehmm          whichever of these is best on dev
  exp/mehmm_tri3     that one, on the lattices of ALI_DIR's model"
run_options="gp_table gp_epochs tdnn_width nbest long_nbest pos_tags ablations controls together"
. "$(dirname "$0")/lib/begin_script.sh"
lang_dir=$1 ali_dir=$2 recogniser_dir=$3

skip_without_table gp gp_table
if [ -z "$pos_tags" ] && [ "$table_language" = en ] && [ "$unit" = word ] && ! $has_ipa; then
  pos_tags=data/local/pos_tags texts=("${held_out[@]/#/data/}")
  utils/tag_words.sh "$pos_tags" "${texts[@]/%//text}"
fi
table=(--language "$table_language" --table "$gp_table")
train_labels=$(labels_of "$train_set" "$ali_dir")
# The ME-HMM scores the lexicon's phones, which a corpus's own labels need not be.
training=("data/$train_set" "$ali_dir" "$lang_dir" "$recogniser_dir")

# rescore MODEL RECOGNISER_DIR LISTS SYSTEM [TUNING_OPTION...]
rescore() {
  steps/recipe/rescore.sh --tags "$pos_tags" "exp/$1" "$2" "$3" "exp/$4" "${@:5}"
}

# rescore_nbest MODEL SYSTEM [TUNING_OPTION...]
rescore_nbest() {
  rescore "$1" "$recogniser_dir" nbest "$2" --n "$nbest" "${@:3}"
}

# score_streams EXTRACTOR
score_streams() {
  local set
  for set in "${held_out[@]}"; do
    steps/make_gp.sh "${decode_jobs[@]}" --labels "$(labels_of "$set" "$ali_dir")" \
      "data/$set" "exp/$1" "exp/$1/decode_$set"
  done
}

# stream_network EXTRACTOR [OPTION...]
stream_network() {
  steps/train_gp_tdnn.sh "${network_jobs[@]}" --width "$tdnn_width" --epochs "$gp_epochs" \
    "${table[@]}" --transform-dir "$ali_dir" "${@:2}" "data/$train_set" "$train_labels" "exp/$1"
}

# lattice_system SYSTEM EXTRACTOR
lattice_system() {
  steps/train_mehmm.sh "${network_jobs[@]}" --states true "${training[@]}" "exp/$2" "exp/$1"
  rescore "$1" "$recogniser_dir" lattices "$1"
}

paper_systems() {
  steps/train_gp.sh "${table[@]}" "${train_jobs[@]}" "data/$train_set" "$train_labels" exp/gp
  local growth=false # whether to measure what each kind of evidence adds
  if wants gp; then
    score_streams gp
    growth=true
  fi
  steps/train_mehmm.sh "${train_jobs[@]}" --growth $growth "${training[@]}" exp/gp exp/mehmm_paper
  rescore_nbest mehmm_paper mehmm_paper --acoustic false
  if wants mehmm_literal; then
    rescore_nbest mehmm_paper mehmm_literal --acoustic false --combine likelihoods
  fi
  if wants mehmm_ac; then rescore_nbest mehmm_paper mehmm_ac; fi
}

# These take the steps from mehmm_hard to mehmm_lattice, one at a time.
ablation_systems() {
  # A soft stream is all but given away by the others, which leaves the phones nothing to explain.
  local set soft=("${train_jobs[@]}" --growth false --soft true --evidence "I II III")
  steps/train_mehmm.sh "${soft[@]}" "${training[@]}" exp/gp_nn exp/mehmm_soft
  rescore_nbest mehmm_soft mehmm_soft
  rescore_nbest mehmm_soft mehmm_joint --combine joint
  steps/train_mehmm.sh "${soft[@]}" --neighbours true "${training[@]}" exp/gp_nn exp/mehmm_wide
  rescore_nbest mehmm_wide mehmm_wide --combine joint
  for set in "${held_out[@]}"; do
    steps/get_nbest.sh --n "$long_nbest" "data/$set" "$recogniser_dir/graph" \
      "$recogniser_dir/decode_$set"{,/nbest_long}
  done
  rescore mehmm_wide "$recogniser_dir" nbest_long mehmm_long --combine joint
}

network_systems() {
  stream_network gp_nn
  score_streams gp_nn
  steps/train_mehmm.sh "${train_jobs[@]}" --growth false "${training[@]}" exp/gp_nn exp/mehmm_hard
  rescore_nbest mehmm_hard mehmm_hard
  if wants_extra mehmm_soft "$ablations"; then ablation_systems; fi
  lattice_system mehmm_lattice gp_nn
}

if ! wants mehmm; then
  paper_systems
  exit 0
fi

both paper_systems network_systems
variants=(exp/mehmm_{lattice,paper,literal,ac,hard})
if wants_extra mehmm_soft "$ablations"; then variants+=(exp/mehmm_{soft,joint,wide,long}); fi
steps/choose_mehmm.sh exp/mehmm "${variants[@]/%//decode_$dev_set}"
rescore mehmm "$recogniser_dir" lattices mehmm
if wants mehmm_tri3; then rescore mehmm "$ali_dir" lattices mehmm_tri3; fi

# A control for phonology: the same network and model, on phones in place of GP's elements.
if wants_extra mehmm_control "$controls"; then
  stream_network gp_control --by-phone true
  lattice_system mehmm_control gp_control
  if wants mehmm_tri3; then rescore mehmm_control "$ali_dir" lattices mehmm_tri3_control; fi
fi
