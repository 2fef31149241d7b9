"""The driver's side of each topic of a base: poses, scans and images in, commands out."""
