"""What any other solver should beat: random plans, a greedy choice, local search, and a GA with local search."""
