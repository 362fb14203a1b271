"""What a run leaves: files, tables and reports."""
