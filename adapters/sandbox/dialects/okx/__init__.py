"""OKX: `markets`, `orders` and `spot` build on each other, and `swap` on them."""
