"""What holds heat: the pieces and the lining, their faces, and the zones of those faces."""
