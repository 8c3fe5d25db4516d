"""Make PyInstaller bundle every module of fastfmod, and the HTML template.

Public names and file readers are imported dynamically, so PyInstaller cannot find them itself.
"""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

hiddenimports = collect_submodules(
    "fastfmod", lambda name: ".pyinstaller" not in name, on_error="ignore"
)
datas = collect_data_files("fastfmod", includes=["plot/*.html"])
