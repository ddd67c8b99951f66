#!/usr/bin/env bash
usage="NETWORK_DIR ALIGNER_DIR OUT_DIR
Makes a small model directory of the network, with the boundary model and the G2P of ALIGNER_DIR."
run_options="dropped_features"
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"

steps/pack_aligner.sh --without "${dropped_features:-}" "$1" "$2/boundaries" "$2/g2p.npz" "$3"
