"""Ready labs."""
