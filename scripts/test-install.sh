#!/usr/bin/env bash
# Installs hushtable elsewhere, as a user would: from the packed tarball, from a git URL for the
# current commit, and from this clone as the README says. From each it runs the demo, the command
# and the library.
set -euo pipefail
cd "$(dirname -- "$0")/.."
export AWS_EC2_METADATA_DISABLED=true
export npm_config_audit=false npm_config_fund=false npm_config_loglevel=error
unset "${!HUSHTABLE_@}"
repository=$PWD

dir=$(mktemp -d -t hushtable-install-XXXXXX)
trap 'rm -rf "$dir"' EXIT

new_project() {
  echo "Installing from the $1" >&2
  mkdir "$dir/$1"
  cd "$dir/$1"
  echo '{ "private": true, "type": "module" }' >package.json
}

# Uses the command in the folder $1, and the library of the current project.
try() (
  export HUSHTABLE_KEY_FILE=$PWD/key HUSHTABLE_STATE_DIR=$PWD/state PATH=$1:$PATH
  [[ $(command -v hushtable) == "$1/hushtable" ]] || exit 1
  hushtable demo | grep '^Indistinguishable'
  hushtable init
  hushtable demo --csv | hushtable import strikes - 2>&1 | grep '10,000 rows'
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

npm pack --pack-destination "$dir" >/dev/null
commit=$(git rev-parse HEAD)

new_project tarball
npm install "$dir"/hushtable-*.tgz
try "$PWD/node_modules/.bin"

new_project repository
npm install "git+file://$repository#$commit"
try "$PWD/node_modules/.bin"

# The README's two lines, which test/manual looks for here. The prefix keeps them out of the system.
export npm_config_prefix=$dir/global
cd "$repository"
npm install --global .
new_project clone
npm link hushtable
try "$dir/global/bin"
