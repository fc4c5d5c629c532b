#!/bin/sh
# Usage: run.sh SERVERS RELEASE COMMAND...
# Starts the servers, and runs schemathesis, which is the command, against each from its own file.
set -eu
servers=$1 release=$2
shift 2
here=$(cd "$(dirname "$0")" && pwd)
export SCHEMATHESIS_HOOKS="$here/hooks.py" PYTHONDONTWRITEBYTECODE=1
work=$(mktemp -d)
mkfifo "$work/root"
"$servers" > "$work/root" &
trap 'kill $!; rm -rf "$work"' EXIT
read -r root < "$work/root"

cd "$work"
status=0
for api in TS29521_Nbsf_Management:nbsf-management/v1 \
    TS29531_Nnssf_NSSelection:nnssf-nsselection/v2 TS29598_Nudsf_Timer:nudsf-timer/v1; do
    NO_PROXY=127.0.0.1 "$@" --config-file "$here/schemathesis.toml" run "$release/${api%:*}.yaml" \
        --url "$root/${api#*:}" || status=1
done
exit $status
