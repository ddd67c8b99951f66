# shellcheck shell=bash disable=SC2034,SC2154
# The script of a stage sources this, as Kaldi's source parse_options.sh. Before that, it sets:
#
#   usage        its arguments on the first line, and then what it does
#   run_options  the options of run.sh that it takes, besides --nj, --seed and --sets
#   name=value   each option of its own, with a comment on the same line for --help
#   makes_sets   to true, if it runs before there are data dirs
#
# An option of run.sh has the value that it had in the last run in this folder, so a command
# that is pasted from run.sh does what it did there. A flag changes the value for this script,
# and for the scripts that it calls.
#
# Afterwards the script has its arguments in $1, $2 and so on; the sets, as lib/sets.sh names
# them; the functions of lib/functions.sh; and these lists of options for the steps that it runs:
#
#   train_jobs     --cmd, --nj and --seed for the trainers of GMMs
#   network_jobs   the same for the trainers of networks
#   unseeded_jobs  --cmd and --nj for steps that draw nothing by chance
#   decode_jobs    --cmd and --nj for decoders

set -euo pipefail
recipe_scripts=$(dirname "${BASH_SOURCE[0]}")/..
# shellcheck source=options.sh
. "$recipe_scripts/lib/options.sh"
# shellcheck source=sets.sh
. "$recipe_scripts/lib/sets.sh"
# shellcheck source=functions.sh
. "$recipe_scripts/lib/functions.sh"

sets= # the training, dev and test sets in data/, with spaces between; those of stage 0 if empty
caller_dir=$PWD
# shellcheck source=../defaults.conf
. "$recipe_scripts/defaults.conf"
option_files=("$recipe_scripts/defaults.conf" "${BASH_SOURCE[0]}" "$0")
if [ -f conf/recipe.conf ]; then
  # shellcheck source=/dev/null
  . conf/recipe.conf
  option_files+=(conf/recipe.conf)
fi
if [ -f .journal/options ]; then set_options <.journal/options; fi
set_options <<<"${PHONREC_OPTIONS:-}"

run_options="nj seed sets ${run_options:-}"
script_options=$(sed '/lib\/begin_script.sh"$/q' "$0" | declarations | cut -d' ' -f1)
arguments=${usage%%$'\n'*}
help_message="usage: $0 [options] ${usage:?}

Run it in a recipe's folder. Its options, with the values of the last run there:
$(describe_options "$script_options $run_options" "${option_files[@]}")"
given_options=$(flag_names "$@")
# shellcheck source=../../../utils/parse_options.sh
. "$recipe_scripts/../../utils/parse_options.sh"
for name in $given_options; do
  has_word "$script_options $run_options" "$name" || fail "unknown option --${name//_/-}; see $0 --help"
done
# The scripts that this one calls read these values, over those of the last run.
# shellcheck disable=SC2086 # a list of names
PHONREC_OPTIONS=${PHONREC_OPTIONS:-}$'\n'$(print_options $run_options)
export PHONREC_OPTIONS

read -r -a required_arguments <<<"${arguments%%\[*}"
if [[ $# -lt ${#required_arguments[@]} || $# -gt ${#required_arguments[@]} && $arguments != *...* ]]; then
  fail "usage: $0 [options] $arguments; see $0 --help"
fi
for word; do # A last slash goes, or exp/tri1/ would be aligned into exp/tri1/_ali.
  shift
  if [[ $word == ?*/ ]]; then word=${word%/}; fi
  set -- "$@" "$word"
done
[[ -f path.sh && -f cmd.sh && -d steps ]] || fail "run this in a recipe's folder, beside run.sh"
check_values

# shellcheck source=../../../path.sh
. ./path.sh
# shellcheck source=../../../egs/demo/cmd.sh
. ./cmd.sh
other_seed=${seed#0} # steps have 0 unless told
unseeded_jobs=(--cmd "$train_cmd" ${nj:+--nj "$nj"})
train_jobs=("${unseeded_jobs[@]}" ${other_seed:+--seed "$seed"})
decode_jobs=(--cmd "$decode_cmd" ${nj:+--nj "$nj"})
network_jobs=(--cmd "${cuda_cmd:-$train_cmd}" ${nj:+--nj "$nj"} ${other_seed:+--seed "$seed"})

if ! ${makes_sets:-false}; then
  find_sets || fail "data/local/corpus/sets is missing; stage 0 of run.sh makes it"
  table_language=$(cat data/local/corpus/language 2>/dev/null || echo en)
  find_tables
  fill_sizes
fi
