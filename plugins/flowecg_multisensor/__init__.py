"""The non-contact chair (KR101649445B1): from many sensors to one ECG, and its findings."""
