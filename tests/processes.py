"""Running code in a new interpreter."""

import os
import subprocess
import sys
import textwrap


def python(code, cwd=None, **environment):
    """What the code prints. It must succeed, and say nothing on stderr."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    return done.stdout.strip()
