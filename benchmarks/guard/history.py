"""Find and export the base commit with git. Nothing here changes the repository."""

import io
import subprocess
import zipfile
from pathlib import Path

KERNELS_AND_SOLVERS = tuple(
    f"fastfmod/{name}"
    for name in (
        *("_kernels", "_runtime", "_graphs", "_measure", "linalg", "_evidence", "_lowrank"),
        *("_holdout", "_partition", "_tree", "_multiscale", "_core", "_information"),
        *("_read", "_change", "_evaluation", "_prediction", "_api"),
    )
)


class NoBase(Exception):
    """There is nothing to compare with."""


def _git(root: Path, *arguments: str) -> str:
    """Return what git prints, or nothing if it fails."""
    done = subprocess.run(["git", *arguments], cwd=root, capture_output=True, text=True)
    return "" if done.returncode else done.stdout.strip()


def commit_of(root: Path, name: str) -> str:
    found = _git(root, "rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}")
    if not found:
        raise NoBase(f"{name} is not a commit here")
    return found


def default_base(root: Path, named: str | None) -> str:
    """Return the named commit, else HEAD's merge base with origin/main, else HEAD's parent."""
    if _git(root, "rev-parse", "--is-shallow-repository") == "true":
        raise NoBase("the clone is shallow")
    if named:
        return commit_of(root, named)
    fork = _git(root, "merge-base", "HEAD", "origin/main")
    return fork if fork and fork != commit_of(root, "HEAD") else commit_of(root, "HEAD^")


def kernels_changed(root: Path, base: str) -> bool:
    listings = ("diff", "--name-only", base), ("ls-files", "--others", "--exclude-standard")
    return any(_git(root, *listing, "--", *KERNELS_AND_SOLVERS) for listing in listings)


def export(root: Path, commit: str, folder: Path) -> None:
    """Write the package as it was at the commit into the folder."""
    if not _git(root, "ls-tree", commit, "fastfmod"):
        raise NoBase(f"{commit[:8]} does not have the package")
    command = ["git", "archive", "--format=zip", commit, "fastfmod"]
    zipfile.ZipFile(io.BytesIO(subprocess.check_output(command, cwd=root))).extractall(folder)
