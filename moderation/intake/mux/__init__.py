"""Take in a video that is hosted on Mux, by its thumbnails and text tracks."""
