"""Files and GeoDataFrames to and from the core, with pyogrio, shapely, pyproj and rasterio."""
