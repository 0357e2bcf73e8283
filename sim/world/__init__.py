"""The physics behind the twins: where the receiver is, and what reaches its antenna."""
