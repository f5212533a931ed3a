"""From the rows of a table to tracks: which points belong together, and in what order."""
