"""Noise, augmentation and synthetic ECG, for all trainers."""
