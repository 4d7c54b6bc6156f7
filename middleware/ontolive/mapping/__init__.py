"""R2RML and .obda files to mapping assertions."""
