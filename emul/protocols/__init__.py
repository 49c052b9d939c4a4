"""The protocols that come with emul, one state machine a file."""
