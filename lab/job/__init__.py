"""The main job, and the jobs made of several runs."""
