"""What joins a twin to its driver: sockets, pseudo-terminals, and the faults on them."""
