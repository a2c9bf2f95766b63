"""Reading files, checking columns, and collapsing people into cells."""
