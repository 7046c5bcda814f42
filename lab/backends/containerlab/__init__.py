"""Labs in containers, deployed by the containerlab command."""
