"""Binary quadratics as graphs of spins, and smaller graphs that stand for them."""
