"""Our own documents, and writing any file safely."""
