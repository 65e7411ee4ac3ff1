"""The sandbox's S3, for reports' files. moto's would hold them in memory, and forget them at a restart."""
