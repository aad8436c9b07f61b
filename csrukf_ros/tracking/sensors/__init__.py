"""What each kind of measurement should read at a state, and its Jacobian."""
