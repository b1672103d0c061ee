"""What the methods share of the statistical model. Nothing here is public."""
