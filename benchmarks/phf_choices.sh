#!/usr/bin/env bash
# Compares extractors and feature forms by the dev WER of per-phone MLLT. No test set is read.
# Run it in a recipe's folder after stage 6; it writes to choices/.

set -euo pipefail
# shellcheck source=../steps/recipe/defaults.conf
. steps/recipe/defaults.conf
# shellcheck source=/dev/null
. conf/recipe.conf
utts=1000 passes=2
help_message="usage: $0 [--utts N] [--passes N] [--mllt-leaves N] [--mixtures N]
The GMMs train on --utts utterances, and the extractors on all."
# shellcheck source=../utils/parse_options.sh
. utils/parse_options.sh
{ read -r train && read -r dev; } <data/local/corpus/sets
# shellcheck source=../steps/recipe/sizes.sh
. steps/recipe/sizes.sh
fill_sizes "data/$train"

utils/subset_data_dir.sh "data/$train" "$utts" choices/train
for extractor in mlp tdnn; do
  [ -f "choices/$extractor/model.npz" ] ||
    steps/train_phf.sh --extractor $extractor --width "$phf_width" --epochs "$phf_epochs" \
      "data/$train" exp/tri3 "choices/$extractor"
  for output in raw logit; do
    dir=choices/$extractor-$output
    steps/make_phf.sh --output $output choices/train "choices/$extractor" "$dir/train"
    steps/make_phf.sh --output $output "data/$dev" "choices/$extractor" "$dir/dev"
    steps/compute_cmvn_stats.sh "$dir/train"
    steps/compute_cmvn_stats.sh "$dir/dev"
    common=(--config conf/phf.conf --passes "$passes")
    steps/train_mixtures.sh "${common[@]}" --delta-opts --delta-order=1 \
      "$mllt_leaves" "$mixtures" "$dir/train" data/lang_prons exp/tri3 "$dir/tri"
    steps/train_phone_mllt.sh "${common[@]}" "$dir/train" data/lang_prons "$dir/tri" "$dir/mllt"
    utils/mkgraph.sh data/lang_prons "$dir/mllt" "$dir/mllt/graph"
    steps/decode.sh --config conf/decode.conf --tune true --acwt 0.025 \
      "$dir/mllt/graph" "$dir/dev" "$dir/mllt/decode"
  done
done
cat choices/*/mllt/decode/scoring_kaldi/best_wer
