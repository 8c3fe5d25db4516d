"""Convert files, objects of other libraries and labels to the forms that the core takes."""
