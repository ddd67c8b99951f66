#!/usr/bin/env bash
# Compares the sizes that the k-TSS paper leaves open, on dev alone.
# Run it in a recipe's folder after stage 9. It writes to exp/ktss_choices.

set -euo pipefail
# shellcheck source=../path.sh
. ./path.sh
{ read -r train && read -r dev; } <data/local/corpus/sets
dir=exp/ktss_choices/model

try() {
  "steps/train_ktss_$1.sh" --language "$(cat data/local/corpus/language)" "${@:2}" \
    "data/$train" exp/tri3 $dir
  steps/decode_ktss.sh --labels "exp/tri3/ali_$dev" --tune true --textgrid false \
    $dir "data/$dev" $dir/dev 2>&1 | sed -n "s/.*mean frame accuracy/$*:/p"
}

for size in 128 256 1024; do
  for k in 1 2; do try dm --codebook-size $size --lower-k $k; done
done
try dm --codebook-size 256 --lower-k 3
for k in 2 3 4; do try cm --upper-k $k; done
for states in 1 2 4; do try cm --num-states $states; done
