"""Atrial fibrillation from intervals and P waves, and ventricular fibrillation from the signal."""
