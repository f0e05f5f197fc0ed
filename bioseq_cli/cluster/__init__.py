"""The ordered map on a Dask cluster. Only `client` needs Dask."""
