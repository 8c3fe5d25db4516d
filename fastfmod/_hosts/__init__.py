"""Integration with scikit-learn, NetworkX and PyInstaller, and compiling ahead of time."""
