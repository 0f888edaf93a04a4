"""Read and write rows and files, for every step."""
