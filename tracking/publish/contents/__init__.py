"""What MLflow shows: runs, their keys, curves and descriptions, and saved views."""
