"""All that a database engine spells in its own way: one module or folder for each."""
