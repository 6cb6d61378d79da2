"""The fast backend: the same chain as planar rigid bodies, compiled, at a cost linear in N."""
