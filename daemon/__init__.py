"""The cpd service. Its interface is the command line, the config and the messages."""
