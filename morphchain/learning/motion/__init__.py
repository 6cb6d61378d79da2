"""Learning a rhythm, which the chain then keeps with constant stiffnesses and no clock."""
