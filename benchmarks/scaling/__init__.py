"""Time and memory by threads, edges and rank."""
