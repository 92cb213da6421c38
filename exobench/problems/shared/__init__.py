"""What the families with stock and orders have in common."""
