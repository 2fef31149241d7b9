"""What everyone derives alike from a scenario: cells, floors, views and start poses."""
