"""Start, watch and end the programs of a run."""
