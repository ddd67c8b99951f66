#!/usr/bin/env bash
usage="
Stage 0 of the custom recipe. Makes data dirs from --corpus: Kaldi data dirs, manifests, or a folder
of recordings with a transcript beside each."
run_options="corpus accept_loss train dev test numbers tiers lang language unit lexicon extra_lexicon
  letters fill_lexicon keep_features"
makes_sets=true
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"

find_text_rules
if $reads_spelling; then fill_lexicon=true; fi
steps/recipe/data_dirs.sh local/custom/prepare_data.sh --train "${train:-}" --dev "${dev:-}" \
  --test "${test:-}" --language "$numbers" --tiers "${tiers:-}" --lexicon "$lexicon" \
  --extra-lexicon "$extra_lexicon" --fill "$fill_lexicon" --relative-to "$caller_dir" \
  --keep-features "${keep_features:-true}"
