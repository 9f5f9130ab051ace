"""Before the first order: sizing the legs, fixing the terms, and checking both."""
