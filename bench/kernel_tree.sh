#!/usr/bin/env bash
# Backs up a copy of TREE, changes it, backs it up again, verifies and restores it, on each runtime and beside restic.
# It stops at the first wrong result. Needs restic, GNU time and `npm ci`.
#   bench/kernel_tree.sh TREE [RUNTIME...]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
original=${1:?give the unpacked tree}
shift
runtimes=${*:-node bun deno}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export PATH=$root/node_modules/.bin:$PATH RESTIC_PASSWORD=bench RESTIC_CACHE_DIR=$work/cache
cp -a "$original" "$work/tree"
cd "$work"
sync

declare -A zipkeep=([node]="node $root/dist/cli.js" [bun]="bun $root/cli.ts" [deno]="deno run -A $root/cli.ts")

# Prints time and peak memory, and for a backup what it did.
measure() {
  local label=$1
  shift
  /usr/bin/time -o time.txt -f '%e %M' "$@" >out.json
  awk -v label="$label" '{ printf "%-28s %6.2f s %5d MiB", label, $1, $2 / 1024 }' time.txt
  { grep -oE '"(read|threads|addedBytes)": ?[0-9]+' out.json || true; } | tail -3 | tr -d '" ' | xargs echo ' '
}

restic -q -r restic init
sleep 1
measure "restic first" restic -q -r restic backup tree
measure "restic unchanged" restic -q -r restic backup tree
du -sb restic

for runtime in $runtimes; do
  measure "$runtime first" ${zipkeep[$runtime]} backup tree --repo "$runtime" --json
  for other in $runtimes; do
    measure "$runtime unchanged on $other" ${zipkeep[$other]} backup tree --repo "$runtime" --json
  done
done

find tree -type f | awk 'NR % 100 == 0' | while read -r file; do echo edit >>"$file"; done
mv tree/drivers tree/renamed
describe() { (cd "$1" && find . -printf '%p %y %m %U %G %l %T@\n' | sed -E 's/(\.[0-9]{3})[0-9]*$/\1/' | sort); }
describe tree >expected.txt
for runtime in $runtimes; do
  measure "$runtime changed" ${zipkeep[$runtime]} backup tree --repo "$runtime" --json
  measure "$runtime verify" ${zipkeep[$runtime]} verify --repo "$runtime" --quiet
  measure "$runtime restore" ${zipkeep[$runtime]} restore latest --repo "$runtime" --target "out-$runtime" --json
  diff -r --no-dereference tree "out-$runtime/tree"
  describe "out-$runtime/tree" | cmp - expected.txt
  echo "$runtime restored the tree identical"
done
