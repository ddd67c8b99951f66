#!/usr/bin/env bash
usage="ALIGNER_DIR
Copies the model of --first-model to ALIGNER_DIR. Without that option it does nothing."
run_options="first_model"
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"

[ -n "${first_model:-}" ] || exit 0
pack=(steps/pack_aligner.sh)
if [ -d "$first_model/phf" ]; then pack+=(--extractor "$first_model/phf"); fi
"${pack[@]}" "$first_model" "$first_model/boundaries" "$first_model/g2p.npz" "$1"
