# shellcheck shell=bash
# How run.sh and the scripts of its stages list, read and check the options of defaults.conf.
# The file that sources this sets $recipe_scripts to the folder steps/recipe.

fail() {
  echo "$0: error: $*" >&2
  exit 1
}

# has_word LIST WORD
has_word() {
  [[ " ${1//$'\n'/ } " == *" $2 "* ]]
}

# put FILE: standard input becomes FILE, whole or not at all.
put() {
  if ! { mkdir -p "${1%/*}" && cat >"$1.partial" && mv "$1.partial" "$1"; }; then
    fail "cannot write $1; make room and run again to go on"
  fi
}

# declarations FILE...: an option is declared by a line "name=value # what it is for".
declarations() {
  sed -nE 's/^([a-z0-9_]+)=.* # (.*)/\1 \2/p' "$@"
}

# describe_options NAMES FILE...: prints the help and the value of each of those options.
describe_options() {
  local name text
  declarations "${@:2}" | while read -r name text; do
    has_word "$1" "$name" || continue
    printf '  --%-15s %s%s\n' "${name//_/-}" "$text" "${!name:+ [${!name}]}"
  done
}

# flag_names WORD...: prints the names of the options that a command line opens with, and of those
# in its --config file.
flag_names() {
  local name
  while [[ ${1:-} == --* && $# -ge 2 ]]; do
    name=${1#--}
    if [ "$name" != config ]; then
      echo "${name//-/_}"
    elif [ -f "$2" ]; then
      LC_ALL=C tr -cd '\n -~' <"$2" | sed -nE 's/^ *([a-z0-9_]+)=.*/\1/p'
    fi
    shift 2
  done
}

# print_options NAME...: prints name=value lines, which set_options reads back.
print_options() {
  local name
  for name; do printf '%s=%s\n' "$name" "${!name:-}"; done
}

# set_options: sets each option that this recipe has, from name=value lines on standard input.
set_options() {
  local line name
  while IFS= read -r line; do
    name=${line%%=*}
    if [[ $name =~ ^[a-z][a-z0-9_]*$ && -n ${!name+set} ]]; then
      printf -v "$name" %s "${line#*=}"
    fi
  done
}

# size_names: prints the options that follow the hours of training speech when they are empty.
size_names() {
  awk '!/^#/ && NF && $1 != "hours" { print $1 }' "${recipe_scripts:?}/sizes.txt"
}

# check_value NAME PATTERN WHAT_IT_TAKES
check_value() {
  [[ ${!1} =~ ^($2)$ ]] || fail "--${1//_/-} takes $3, not '${!1}'"
}

check_values() {
  local name count='[1-9][0-9]*'
  for name in nj $(size_names); do
    [ -z "${!name}" ] || check_value "$name" "$count" "a number from 1 up"
  done
  for name in lm_order big_lm_ngrams mono_utts nbest long_nbest {phf,tdnn,nnet,gp}_epochs \
    encoder_dim overlap_beam ktss_{lower_k,upper_k,states} phone_{ladder_order,lm_order,tagger_epochs}; do
    check_value "$name" "$count" "a number from 1 up"
  done
  for name in seed encoder_layer; do
    check_value "$name" '0|[1-9][0-9]{0,8}' "a number from 0 up"
  done
  check_value mixture_sweep " *($count *)*" 'sizes, as in "1 2 4"'
  check_value speeds ' *([0-9]+(\.[0-9]+)? *)*' 'numbers, as in "0.9 1.1"'
  check_value snr '-?[0-9]+(\.[0-9]+)?' "a number of dB"
  check_value nnet_workers '[1248]' "1, 2, 4 or 8"
  check_value unit 'word|phone' "word or phone"
  check_value lang 'en|es' "en or es (for any other, the custom recipe has --language)"
  check_value ipa '(true|false)?' "true or false"
  check_value extractor 'mlp|tdnn' "mlp or tdnn"
  check_value phf_output 'raw|logit' "raw or logit"
  check_value global_model 'diagonal|full' "diagonal or full"
}
