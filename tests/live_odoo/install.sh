#!/usr/bin/env bash
# Unpacks Debian's Odoo 19 into the folder $1, with an environment of its own. The machine's packages stay as they are.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd) uv=$PWD/.venv/bin/uv python=$PWD/.venv
rm -rf "$1"
mkdir -p "$1"/apt/{lists/partial,cache/archives/partial,none} "$1/lib"
cd "$1/apt"

mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -m1 '/debian/$' || true)
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror unstable main" >sources.list
apt=(apt-get -qq -o "Dir::Etc::sourcelist=$PWD/sources.list" -o "Dir::Etc::sourceparts=$PWD/none"
  -o "Dir::State::lists=$PWD/lists" -o "Dir::Cache=$PWD/cache" -o Acquire::Languages=none -o Acquire::Retries=3
  -o "APT::Sandbox::User=$(id -un)")
if ! { "${apt[@]}" update && "${apt[@]}" download odoo-19; }; then
  cat >&2 <<'END'
****************************************************************************************************
THE ODOO TESTS CANNOT RUN: the package odoo-19 could not be fetched from Debian's unstable suite.
That suite moves. If it now has another version, name that in tests/live_odoo/install.sh.
****************************************************************************************************
END
  exit 1
fi
dpkg -x odoo-19_*.deb unpacked
cd ..
mv apt/unpacked/usr/lib/python3/dist-packages/odoo lib/
rm -rf apt
"$uv" venv --quiet --python "$python" venv
"$uv" pip install --quiet --python venv --requirements "$here/requirements.txt"
touch installed
