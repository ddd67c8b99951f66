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

try dm --codebook-size 256 --lower-k 1
try dm --codebook-size 256 --lower-k 2
try dm --codebook-size 128 --lower-k 3
try dm --codebook-size 1024 --lower-k 2
try cm --upper-k 3 --num-states 2
try cm --upper-k 3 --num-states 3
try cm --upper-k 2 --num-states 3
