name: Install Chromium
description: Put Chromium on the PATH of an Ubuntu runner, so that the browser tests run.

runs:
  using: composite
  steps:
    - shell: bash
      run: |
        pipx run playwright install --with-deps --no-shell chromium
        sudo ln -sf "$(find ~/.cache/ms-playwright -type f -name chrome)" /usr/local/bin/chromium
        # Chromium's sandbox needs user namespaces, which Ubuntu restricts.
        sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
        chromium --version
