#!/usr/bin/env bash
usage="NAME SPEEDS [SIMULATION_OPTION...]
Writes data/SET_NAME, copies of a set at other speeds. Further options go to steps/perturb_speed.sh."
of=          # the set to copy; the training set if empty
noisy=false  # whether to add the first half of the clips of --added-noise; the rest are for measuring
run_options="added_noise"
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"
set=${of:-$train_set}

options=("${unseeded_jobs[@]}" --speeds "$2")
if $noisy; then
  [ -n "${added_noise:-}" ] || fail "give a folder of noises with --added-noise"
  options+=(--noise "$added_noise" --noise-half first)
fi
steps/perturb_speed.sh "${options[@]}" "${@:3}" "data/$set" "data/${set}_$1" "exp/mfcc/${set}_$1"
steps/compute_cmvn_stats.sh "data/${set}_$1"
