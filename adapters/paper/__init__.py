"""An exchange that fills on paper, at simulated, recorded or live prices."""

from adapters.paper.exchange import PaperExchange as PaperExchange
