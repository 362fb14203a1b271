"""`lpdsl check` and the table of settings, for editors. It needs the extra `lsp`."""
