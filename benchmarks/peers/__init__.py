"""Speed beside other libraries, at equal accuracy."""
