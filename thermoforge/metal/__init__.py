"""What heating does to the metal: scale and stress."""
