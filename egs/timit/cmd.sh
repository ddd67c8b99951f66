# shellcheck shell=bash
# How jobs are run. run.pl keeps them on this machine; any launcher with its command line works.
export train_cmd=run.pl
export decode_cmd=run.pl
