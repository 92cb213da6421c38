"""What each figure shows, as a chart."""
