"""Sources whose data arrives at its own pace."""
