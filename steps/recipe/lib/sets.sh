# shellcheck shell=bash disable=SC2034
# The recipe's sets of utterances, each of which is a folder in data/.

# find_sets: sets these from --sets, or else from stage 0's list. It fails if there is neither.
#   corpus_sets   the training set, the dev set and the test sets, as stage 0 made them
#   train_set     the training set, with typed numbers as they were said if stage 3 has chosen that
#   dev_set       the set on which weights are tuned
#   held_out      the dev set, and then the test sets that are to be decoded
find_sets() {
  local set names=${sets:-}
  [ -n "$names" ] || names=$(cat data/local/corpus/sets 2>/dev/null) || return 1
  read -r -d '' -a corpus_sets <<<"$names" || true
  [ "${#corpus_sets[@]}" -ge 2 ] || fail "--sets takes a training set, a dev set and any test sets"
  if [ -z "${sets:-}" ] && has_test_sets; then
    read -r -a corpus_sets <<<"${corpus_sets[*]:0:2} ${test:-}"
  fi
  train_set=${corpus_sets[0]} dev_set=${corpus_sets[1]} held_out=("${corpus_sets[1]}")
  for set in "${corpus_sets[@]:2}"; do
    if wants_set "$set"; then held_out+=("$set"); fi
  done
  if [ -f "data/$train_set/readings" ]; then train_set+=_said; fi
}

# wants_set TEST_SET: whether --test-set lets it be decoded. A set that --test names is always
# wanted, and so is one that has results from an earlier run, which are then kept up to date.
wants_set() {
  if [[ -z ${test_set:-} || $1 == "$test_set" || -n ${test:-} ]]; then return 0; fi
  ! has_word "${corpus_sets[*]:2}" "$test_set" || compgen -G "exp/*/decode_$1" >/dev/null
}

# has_test_sets: whether --test names sets that data/ has, to which a run can then keep.
has_test_sets() {
  local set
  [ -n "${test:-}" ] || return 1
  for set in $test; do [ -f "data/$set/utt2spk" ] || return 1; done
}

# has_phone_labels SET: whether the corpus gives the times of that set's phones. Training can do
# without those of a few utterances, but not of more than a tenth.
has_phone_labels() {
  local labels=data/$1/phones.ctm num_labelled
  [ -f "$labels" ] || return 1
  [ "$1" = "$train_set" ] || return 0
  num_labelled=$(cut -d' ' -f1 "$labels" | uniq | wc -l)
  [ $((10 * num_labelled)) -ge $((9 * $(wc -l <"data/$1/utt2spk"))) ]
}

# labels_of SET ALI_DIR: prints where that set's phone labels are, once phone_labels.sh has run.
labels_of() {
  if has_phone_labels "$1"; then
    echo "data/$1/phones.ctm"
  elif [ -f "data/$1/phones.ctm" ]; then
    echo "$2/phones.ctm"
  elif [ "$1" = "$train_set" ]; then
    echo "$2"
  else
    echo "$2/ali_${1##*/}"
  fi
}
