# shellcheck shell=bash disable=SC2034,SC2154
# Small functions for the scripts of the stages. None of them runs a step that writes anything.

# both FIRST SECOND: calls two functions that share no unfinished step. With --together true they
# run at once, and the second's messages wait in a pipe. A pipeline hears Ctrl-C; a background job would not.
both() {
  if $together; then
    "$2" 2>&1 | (
      exec 7<&0 </dev/null
      trap 'cat <&7 >&2' EXIT
      "$1"
    )
    [ "${PIPESTATUS[*]}" = "0 0" ] || exit 1 # bash 3.2 would go on
  else
    "$1"
    "$2"
  fi
}

# wants SYSTEM: whether it is to be made, which under --paper only the paper's systems are.
# One that has results from an earlier run is too, so that it is kept up to date rather than removed.
wants() {
  [ -z "$systems" ] || has_word "$systems" "$1" || [ -d "exp/$1/decode_$dev_set" ]
}

# wants_extra SYSTEM FLAG: the same for a system that only a flag adds, such as "$ablations".
wants_extra() {
  $2 || [ -d "exp/$1" ]
}

# fill_sizes: each size among $run_options that nobody gave follows the hours of training speech.
fill_sizes() {
  local name value chosen unset_sizes='' data=data/${corpus_sets[0]}
  for name in $(size_names); do
    if [ -z "${!name}" ] && has_word "$run_options" "$name"; then unset_sizes+=" $name"; fi
  done
  [[ -n $unset_sizes && -f $data/feats.scp ]] || return 0 # a trainer will ask for the features
  chosen=$(phonrec choose-sizes steps/recipe/sizes.txt "$data")
  while read -r name value; do
    if has_word "$unset_sizes" "$name"; then printf -v "$name" %s "$value"; fi
  done <<<"$chosen"
}

# find_tables: stage 1 derives tables from a lexicon in IPA, and they stand in for those that the
# user did not give. Sets $has_ipa, and $has_own_tables to whether the user gave any.
find_tables() {
  local dir=data/local/dict/tables
  has_ipa=false broad_classes='' has_own_tables=false
  if [ -n "$phf_table$ktss_table$gp_table$overlap_rules" ]; then has_own_tables=true; fi
  [ -f $dir/phf.txt ] || return 0
  has_ipa=true broad_classes=$dir/classes.txt
  phf_table=${phf_table:-$dir/phf.txt} ktss_table=${ktss_table:-$dir/groups.txt}
  gp_table=${gp_table:-$dir/gp.txt} overlap_rules=${overlap_rules:-$dir/overlap}
}

# lacks_table KIND OPTION: succeeds if the option gives no table, and the built-in table of that
# kind lacks some of the lexicon's phones. $lack then says so in a sentence.
lacks_table() {
  local missing
  [ -z "${!2}" ] || return 1
  missing=$(utils/missing_phones.sh --language "$table_language" "$1" data/local/dict) || exit
  lack="the built-in $1 table for '$table_language' lacks $missing; give one with --${2//_/-},"
  lack+=" or a lexicon in IPA with --ipa true."
  [ -n "$missing" ]
}

# skip_without_table KIND OPTION: ends the script, and says why, if it has no table for the phones.
skip_without_table() {
  lacks_table "$@" || return 0
  echo "Skipped: $lack" >&2
  exit 0
}

# find_lexicon: sets $lexicon to the corpus's own, unless the user gave a lexicon or letters.
find_lexicon() {
  local corpus_lexicon=data/local/corpus/lexicon.txt
  if [ -z "$lexicon$letters" ] && [ -f $corpus_lexicon ]; then lexicon=$corpus_lexicon; fi
}

# find_text_rules: sets $numbers to the language in which digits are read, if any option names one,
# and $reads_spelling to whether stage 1 reads the words that no lexicon lists from their spelling.
find_text_rules() {
  numbers=${numbers:-${language:-}} reads_spelling=false
  # en is also the default for languages that have no tables, so it says nothing of numbers.
  [ "$lang" = en ] || numbers=${numbers:-$lang}
  if [ -n "$letters${language:-}" ]; then reads_spelling=true; fi
}

# find_lm_texts: sets the array $texts to the transcripts that a language model may be trained on,
# and $caveat to what the report must then say.
find_lm_texts() {
  local set
  texts=("data/${corpus_sets[0]}/text") caveat=''
  [ "$lm" = closed ] || return 0
  for set in "${corpus_sets[@]:1}"; do texts+=("data/$set/text"); done
  caveat="Closed LM: it was trained on the dev and test sentences too, so error rates are optimistic."
}

# find_decoder MODEL_DIR SUFFIX: sets $decoder to the script that decodes with that model, and
# $suffix so that data/SET$suffix has its features. A SUFFIX that is not empty is taken as it is.
find_decoder() {
  local described front_end
  described=$(utils/describe_model.sh "$1")
  read -r decoder front_end <<<"$described"
  suffix=${2:-${front_end:+_$front_end}}
}

# find_tuning EXP_DIR SET: sets $tuning to the options that tune on dev, or apply dev's weights.
find_tuning() {
  tuning=(--tuned-on "$1/decode_$dev_set")
  if [ "$2" = "$dev_set" ]; then tuning=(--tune true); fi
}

# find_simulation SET: sets $simulation to the options for the noise and the telephone line with
# which stage 2 made that set's features.
find_simulation() {
  local record=data/local/options/2 name value
  simulation=(--noise-half second)
  if [ "$1" = "$train_set" ]; then simulation=(--noise-half first); fi
  [ -f $record ] || return 0
  while IFS='=' read -r name value; do
    if has_word "noise snr telephone" "$name"; then simulation+=("--$name" "$value"); fi
  done <$record
}

# find_network_input: sets $input_suffix so that data/SET$input_suffix has the features that the
# networks of stages 7 and 13 take, and $source_dir to the model that they start from, if any.
# The model of --from knows nothing of an encoder's features, so an encoder takes its place.
find_network_input() {
  input_suffix=${from:+_source} source_dir=${from:+exp/source}
  if [ -n "$encoder" ]; then input_suffix=_encoder source_dir=''; fi
}
