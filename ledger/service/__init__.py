"""What a server keeps beside the events: tokens, sign-ins, idempotent replies and jobs."""
