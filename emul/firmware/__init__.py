"""C ports of a protocol: their header, the process that runs them, and conformance. Also packet captures."""
