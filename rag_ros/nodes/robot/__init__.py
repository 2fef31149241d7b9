"""The process of a robot: three nodes around its brain."""
