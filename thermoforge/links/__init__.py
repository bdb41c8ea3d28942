"""What moves heat between faces, or measures it. No link holds another."""
