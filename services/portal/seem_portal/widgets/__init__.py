"""Tables, forms and charts, as every page uses them."""
