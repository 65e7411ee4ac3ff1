"""Who may use the console, and the pages that let people and programs in."""
