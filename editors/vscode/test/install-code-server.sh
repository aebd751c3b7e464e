#!/usr/bin/env bash
# Installs code-server, which is VS Code's workbench and extension host served to a browser,
# into the given folder. Needs Node 20 with its headers, a C++ compiler and ripgrep.
set -euo pipefail

version=4.100.3
folder=${1:?usage: install-code-server.sh FOLDER}

# The mark comes last, so that an interrupted install starts again.
if [ -f "$folder/installed-$version" ]; then
    exit 0
fi
mkdir -p "$folder"
cd "$folder"
rm -rf node_modules package-lock.json installed-*
echo '{"private": true}' >package.json

# The packages' own install scripts download binaries. Build the few that are needed instead.
npm_config_nodedir=$(node -p 'path.resolve(process.execPath, "../..")')
export npm_config_nodedir npm_config_loglevel=error
npm install --ignore-scripts --save-exact "code-server@$version"
npm_config_build_from_source=true npm rebuild argon2
(
    cd node_modules/code-server/lib/vscode
    npm install --ignore-scripts --omit=dev
    npm rebuild @vscode/spdlog native-watchdog
    mkdir -p node_modules/@vscode/ripgrep/bin
    ln -sf "$(command -v rg)" node_modules/@vscode/ripgrep/bin/rg
    ln -sfn node_modules node_modules.asar
)
touch "installed-$version"
