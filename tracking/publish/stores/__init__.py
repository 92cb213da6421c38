"""The places that keep MLflow runs: the results folder's own database, or a server of the user's."""
