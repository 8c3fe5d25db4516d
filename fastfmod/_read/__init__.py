"""Files, objects and labels, brought to what the core takes."""
