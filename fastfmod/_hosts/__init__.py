"""Living in other programs: scikit-learn, NetworkX and compiling ahead of time."""
