"""A draft with people in it, as the web pages and the terminal both drive it. None of this is public."""
