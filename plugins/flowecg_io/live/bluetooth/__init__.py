"""Chest straps over Bluetooth Low Energy."""
