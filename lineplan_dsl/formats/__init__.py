"""Other people's files: tables, imports and exports."""
