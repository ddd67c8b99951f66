#!/usr/bin/env bash
# Sizes are in conf/recipe.conf, and the stages in steps/recipe/.

about="SPINE 1 and 2 (LDC): two-channel conversations in military noise."

prepare_data() {
  local/spine/prepare_data.sh --vocoded "${vocoded:?}" --transcripts "${transcripts:-}" \
    --dev-folders "${dev_folders?}" --test-folders "${test_folders?}" "$@"
}

. "$(dirname "$0")/steps/recipe/main.sh"
