# shellcheck shell=bash disable=SC2013,SC2154
# Which stages a run goes through: those that its options ask for, and those that they need.
# $stage_table is the content of stages.txt, and $stage_numbers lists the stages of run.sh.

# facts_of STAGE VERB: prints the rest of each line of stages.txt that opens with those two.
facts_of() {
  local number verb rest
  while read -r number verb rest; do
    if [ "$number $verb" = "$1 $2" ]; then echo "$rest"; fi
  done <<<"$stage_table"
}

# needs_of STAGE: prints a line "EARLIER_STAGE FILE" for each file that it needs in this run.
needs_of() {
  local earlier file condition set
  [ "$1" -eq 0 ] || [ "$1" -eq 14 ] || echo 0 data/local/corpus/sets
  facts_of "$1" needs | while read -r earlier _ file _ condition; do
    [[ -z $condition || -n ${!condition:-} ]] || continue
    file=${file//TRAIN/$train_set}
    for set in "${held_out[@]}"; do echo "$earlier ${file//SET/$set}"; done
  done
}

# make_plan: sets $asked_stages to those that --stage, --stop-stage and --stages ask for, and
# $earlier_stages to those before --stage that must make something for them. What a stage needs
# depends on the corpus, so the plan is made again after each stage.
make_plan() {
  local number earlier file set required=$stages
  train_set=train held_out=(dev) lacks_labels=true asked_stages='' earlier_stages=''
  if find_sets; then
    lacks_labels=''
    # shellcheck disable=SC2034 # stages.txt names it
    for set in "$train_set" "${held_out[@]}"; do has_phone_labels "$set" || lacks_labels=true; done
  fi
  for number in $(sort -rn <<<"$stage_numbers"); do
    if [ -z "$stages" ] || [ "$number" -eq 14 ] || has_word "$required" "$number"; then
      [ -z "$stages" ] || required+=" $(needs_of "$number" | cut -d' ' -f1)"
      if ((${stage:-0} <= number && number <= stop_stage)); then asked_stages+=" $number"; fi
    fi
    has_word "$asked_stages $earlier_stages" "$number" || continue
    while read -r earlier file; do
      if [[ -n $file && $earlier -lt ${stage:-0} && ! -e $file ]]; then
        earlier_stages+=" $earlier"
      fi
    done <<<"$(needs_of "$number")"
  done
}

# check_needs STAGE: stops if it needs a model that the journal has marked as out of date.
check_needs() {
  local earlier file
  while read -r earlier file; do
    [ ! -e "${file%/*}/OUT_OF_DATE" ] ||
      fail "${file%/*} is out of date; run without --stage to train it again"
  done <<<"$(needs_of "$1")"
}

# take_over_kept_options: an option that shaped a stage before --stage keeps its value, unless
# it is given. Those that bring in a model from elsewhere must be given each time.
take_over_kept_options() {
  local number name line
  for number in $stage_numbers; do
    ((number < ${stage:-0})) || continue
    for name in $(facts_of "$number" keeps); do
      if [[ $name =~ ^(kaldi|encoder|from) ]] || has_word "$given_options" "$name"; then continue; fi
      if line=$(grep -s "^$name=" "data/local/options/$number"); then set_options <<<"$line"; fi
    done
  done
}

# check_kept_options STAGE NAMES: stops if that stage last ran with another value for one of them.
check_kept_options() {
  local name record=data/local/options/$1
  for name in $(facts_of "$1" keeps); do
    # One folder has many spellings, and --test may choose among the sets that are there.
    if [ "$name" = corpus ] || { [ "$name" = test ] && has_test_sets; }; then continue; fi
    if has_word "$2" "$name" && grep -qs "^$name=" "$record" &&
      ! grep -qxF -- "$name=${!name:-}" "$record"; then
      fail "stage $1 ran with another --${name//_/-}, which $record has;" \
        "give the same, or run with --stage $1 to change it"
    fi
  done
}
