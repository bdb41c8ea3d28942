"""Conduction on node-centred control volumes: V dH/dt = -K Φ(T) + heat from outside."""
