"""How a robot values places, lists its options and chooses one."""
