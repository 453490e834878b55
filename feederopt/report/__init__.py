"""Results as people read them: in the terminal, in the report and as files."""
