"""What every report shares: filters, columns, sorting, paging, grouping, pivots, views, exports and postings."""
