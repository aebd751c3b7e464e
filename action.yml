name: vkflags
description: Find misuse of Vulkan's bit flags in C and C++.

inputs:
  paths:
    description: Files and folders to check, one on each line.
    default: "."
  args:
    description: More options for `vkflags check`, split at white space. Quotes have no meaning.
    default: ""
  output-format:
    description: One of github, sarif, junit, gitlab, json, concise and full.
    default: github
  output-file:
    description: Write the report to this file instead of the log.
    default: ""
  cache:
    description: Keep results between jobs, so that only what has changed is checked again.
    default: "true"

# Inputs reach the scripts only as environment variables, so none can become shell code.
runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@v7
      with:
        python-version: "3.11"
        update-environment: false

    - id: install
      name: Install vkflags
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
      run: |
        environment="$RUNNER_TEMP/vkflags-environment"
        # Without -I, a venv.py or pip.py in the checked repository would be run.
        "$PYTHON" -I -m venv --clear "$environment"
        scripts="$environment/bin"
        [ -d "$scripts" ] || scripts="$environment/Scripts"
        cd "$GITHUB_ACTION_PATH"
        set -- .
        [ ! -f constraints.txt ] || set -- -c constraints.txt .
        "$scripts/python" -I -m pip install --quiet --disable-pip-version-check "$@"
        echo "command=$scripts/vkflags" >> "$GITHUB_OUTPUT"

    - if: inputs.cache == 'true'
      uses: actions/cache/restore@v5
      with:
        path: ${{ runner.temp }}/vkflags-cache
        key: vkflags-${{ runner.os }}-${{ github.job }}-${{ github.sha }}
        restore-keys: vkflags-${{ runner.os }}-${{ github.job }}-

    - name: Run vkflags
      shell: bash
      env:
        VKFLAGS: ${{ steps.install.outputs.command }}
        INPUT_PATHS: ${{ inputs.paths }}
        INPUT_ARGS: ${{ inputs.args }}
        INPUT_FORMAT: ${{ inputs.output-format }}
        INPUT_FILE: ${{ inputs.output-file }}
        INPUT_CACHE: ${{ inputs.cache }}
        PYTHONUTF8: "1"
      run: |
        [ "$INPUT_CACHE" != true ] || export VKFLAGS_CACHE_DIR="$RUNNER_TEMP/vkflags-cache"
        set -o noglob
        # shellcheck disable=SC2086  # Split on purpose.
        set -- check "--output-format=$INPUT_FORMAT" $INPUT_ARGS --
        while IFS= read -r path; do
          [ -z "$path" ] || set -- "$@" "$path"
        done <<< "$INPUT_PATHS"

        report="${INPUT_FILE:-$RUNNER_TEMP/vkflags-report}"
        log="$RUNNER_TEMP/vkflags-log"
        mkdir -p -- "$(dirname -- "$report")"
        status=0
        "$VKFLAGS" "$@" 2> "$log" > "$report" || status=$?

        # The runner obeys `##[command]` anywhere in a line. Only annotations may be obeyed.
        token="vkflags-$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')"
        if [ -z "$INPUT_FILE" ] && [ "$INPUT_FORMAT" = github ]; then
          sed -n -E '/^::(error|warning|notice) /p' "$report"
          echo "::stop-commands::$token"
          sed -E '/^::(error|warning|notice) /d' "$report"
        else
          echo "::stop-commands::$token"
          [ -n "$INPUT_FILE" ] || cat "$report"
        fi
        cat "$log"
        echo "::$token::"
        exit "$status"

    # Findings fail the step above, and their results are worth keeping too.
    - if: ${{ !cancelled() && inputs.cache == 'true' }}
      uses: actions/cache/save@v5
      with:
        path: ${{ runner.temp }}/vkflags-cache
        key: vkflags-${{ runner.os }}-${{ github.job }}-${{ github.sha }}
