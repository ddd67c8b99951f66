#!/usr/bin/env bash
usage="ARPA TEXT DICT_DIR
Writes a dict directory for the words of a language model and of a training text, from the lexicon
that the options name. Without one it takes the corpus's, or else CMUdict or the Spanish rules.
--letters and --language read the words that no lexicon lists from their spelling."
base= # a dict directory whose pronunciations and phones are kept
run_options="language lexicon extra_lexicon letters ipa seseo fill_lexicon prune_lexicon guess g2p"
. "$(dirname "$0")/lib/begin_script.sh"

find_lexicon
# Only a recipe that has --language can ask for it.
require_english=false
if [[ -n ${language+set} && -z $language$lexicon$extra_lexicon$letters && $table_language = en ]]; then
  require_english=true
fi
if [[ -z $extra_lexicon$letters && $table_language = en && -f conf/extra_lexicon.txt ]]; then
  extra_lexicon=conf/extra_lexicon.txt
fi
utils/prepare_dict.sh --lexicon "$lexicon" --extra-lexicon "$extra_lexicon" --lm "$1" \
  --language "$table_language" --seseo "$seseo" --fill "$fill_lexicon" --prune "$prune_lexicon" \
  --guess "$guess" --g2p "$g2p" --ipa "$ipa" --letters "$letters" --own-tables "$has_own_tables" \
  --spoken-language "${language:-}" --require-english $require_english ${base:+--base "$base"} "$2" "$3"
