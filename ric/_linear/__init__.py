"""Losses, features on bin codes and bitsets, and one penalised solver."""
