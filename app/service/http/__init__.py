"""What every route shares: errors, paging, ETags, limits and the OpenAPI pages."""
