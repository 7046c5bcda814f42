"""Judgements on collected state. Nothing here does I/O."""
