"""What any strategy can do through the protocol alone, if it has no better way of its own."""
