"""Heart rate variability, from beat times to segments and spectra, and breathing from the ECG."""
