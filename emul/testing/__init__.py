"""For those who write a protocol: a bench for one node, and an exhaustive search of one cycle."""
