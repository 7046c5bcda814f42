"""Labs on a GNS3 server, and projects that GNS3 imports."""
