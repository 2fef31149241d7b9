"""The nodes that record, show, order and examine a team."""
