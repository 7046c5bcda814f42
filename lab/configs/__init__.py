"""Router configs: rendering ours and importing the user's."""
