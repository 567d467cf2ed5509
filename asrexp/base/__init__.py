"""What every layer needs: errors, checked settings, files, text, threads and compilation."""
