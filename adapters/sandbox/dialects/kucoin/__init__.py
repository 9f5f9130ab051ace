"""KuCoin: `markets`, `orders` and `spot` build on each other."""
