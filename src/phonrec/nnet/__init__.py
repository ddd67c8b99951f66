"""Networks, lattice-free MMI, and their trainers."""
