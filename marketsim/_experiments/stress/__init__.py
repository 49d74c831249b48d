"""Looking for the markets and the small inputs on which a strategy does badly."""
