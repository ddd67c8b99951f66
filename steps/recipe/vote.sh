#!/usr/bin/env bash
usage="EXP_DIR SYSTEM_DIR...
Combines the lattices of several systems on dev and test, by a vote whose weights are tuned on dev."
gmms=false # whether tri3, tri2, tri1 and mono vote too; on little speech they can beat a network
run_options="nbest"
. "$(dirname "$0")/lib/begin_script.sh"
dir=$1 voters=("$2" "${@:3}")

if $gmms; then
  for gmm_dir in exp/tri3 exp/tri2 exp/tri1 exp/mono; do
    if [ -f "$gmm_dir/decode_$dev_set/decoding.json" ]; then voters+=("$gmm_dir"); fi
  done
fi
for set in "${held_out[@]}"; do
  find_tuning "$dir" "$set"
  steps/combine.sh "${tuning[@]}" --n "$nbest" "data/$set" "$2/graph" \
    "$dir/decode_$set" "${voters[@]/%//decode_$set}"
done
