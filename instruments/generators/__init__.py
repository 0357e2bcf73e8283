"""Signal generators, one family to a file."""
