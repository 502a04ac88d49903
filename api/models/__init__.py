"""What requests and replies hold. The HTTP API publishes these, and jobs and the console use them too."""
