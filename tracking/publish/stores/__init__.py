"""The two places that keep runs: the folder's own database, and a shared server."""
