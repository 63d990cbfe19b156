"""The SQLite file that keeps a draft's answers."""
