#!/usr/bin/env bash
# Installs hushtable elsewhere, as a user would: from the packed tarball, and from a git URL for the
# current commit. From each it runs the demo, the command and the library.
set -euo pipefail
cd "$(dirname -- "$0")/.."
export AWS_EC2_METADATA_DISABLED=true
repository=$PWD

dir=$(mktemp -d -t hushtable-install-XXXXXX)
trap 'rm -rf "$dir"' EXIT

try() (
  echo "Installing from $2" >&2
  mkdir "$dir/$1"
  cd "$dir/$1"
  echo '{ "private": true, "type": "module" }' >package.json
  npm install --no-audit --no-fund --loglevel error "$2"

  unset "${!HUSHTABLE_@}"
  export HUSHTABLE_KEY_FILE=$PWD/key HUSHTABLE_STATE_DIR=$PWD/state PATH=$PWD/node_modules/.bin:$PATH
  hushtable demo | grep '^Indistinguishable'
  hushtable init
  printf 'id,price\n1,2.50\n2,4.25\n' | hushtable import prices -
  hushtable export prices -o prices.parquet
  hushtable import again prices.parquet
  echo 'SELECT sum(price) FROM again;' | hushtable shell --format table | grep 6.75

  node --input-type=module <<'END' | grep 6.75
import { Vault } from 'hushtable';
import 'hushtable/iblt';
import 'hushtable/oram';
import 'hushtable/testing';

const vault = await Vault.open({ store: 'hushtable-data', keyFile: 'key' });
console.log(await (await vault.query('SELECT sum(price) FROM prices')).toArray());
await vault.close();
END
)

npm pack --loglevel error --pack-destination "$dir" >/dev/null
try tarball "$dir"/hushtable-*.tgz
try git "git+file://$repository#$(git rev-parse HEAD)"
