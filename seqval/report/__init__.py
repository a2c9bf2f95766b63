"""Reports as content, and their rendering to PDF."""
