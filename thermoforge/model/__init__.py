"""What a case file declares: frozen, validated, and free of numerics."""
