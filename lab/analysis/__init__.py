"""From trials to γ and to availability."""
