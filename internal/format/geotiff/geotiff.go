// Package geotiff reads and writes georeferenced TIFF rasters.
package geotiff
