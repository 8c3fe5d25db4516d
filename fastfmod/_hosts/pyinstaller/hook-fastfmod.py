"""Public names and file readers are imported by name, which PyInstaller cannot follow."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

hiddenimports = collect_submodules(
    "fastfmod", lambda name: ".pyinstaller" not in name, on_error="ignore"
)
datas = collect_data_files("fastfmod", includes=["plot/*.html"])
