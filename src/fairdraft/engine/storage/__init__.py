"""What lies beneath a `Journal`: stable keys, the entries and their meaning, the file, and its export."""
