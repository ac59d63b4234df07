"""The engine: networks, models, folds and contraction. It imports nothing from the rest of tnet."""
