"""The cells of one column: numbers, units and dates as people write them."""
