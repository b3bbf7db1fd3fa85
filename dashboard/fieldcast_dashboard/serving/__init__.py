"""The server, what it hands out over HTTP, and the threads that keep it free."""
