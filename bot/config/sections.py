"""Every key of the config, with its default. `docs/config.md` says what each does."""

from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    SecretStr,
)

from adapters.files import ReadOptions
from bot.config.values import (
    Amount,
    AnyCase,
    Duration,
    Exact,
    Matrix,
    Number,
    Period,
    Positive,
    Quantity,
    Symbol,
    Time,
    Window,
    base_of,
    parse_symbol,
    quote_of,
)
from bot.text import printable

if TYPE_CHECKING:
    import sqlalchemy as sa

MOST_ASSETS = 500
FEWEST_WINDOW_BARS = 10
USUAL_WINDOW, LONGEST_AUTO_WINDOW = timedelta(days=4), timedelta(days=20)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _holding_name(name: str) -> str:
    return parse_symbol(name) if ":" in name else name.strip().upper()


def _coin(name: str) -> str:
    if not (coin := base_of(name).strip().upper()):
        raise ValueError('write the name of a coin, such as "BNB"')
    return coin


def _currency(name: str) -> str:
    if not (currency := name.strip().upper()).isalnum():
        raise ValueError(f'{name!r} is not a currency: write one such as "USDT"')
    return currency


def _share(amount: Amount) -> Amount:
    if amount.unit != "%":
        raise ValueError('write "all" or a share, such as "50%"; a quantity goes under [[assets]]')
    return amount


def _run_name(name: Any) -> str:
    if not isinstance(name, str | int) or not 0 < len(text := str(name).strip()) <= 200:
        raise ValueError('write text of 1 to 200 characters, such as "march-exit"')
    if printable(text) != text or "\n" in text or "\t" in text:
        raise ValueError("it holds a control character: remove it")
    return text


Bps = Annotated[Exact, Field(ge=0, lt=10_000)]
FeeBps = Annotated[Exact, Field(ge=-100, le=1_000)]
Urgency = Annotated[Number, Field(ge=0, le=1000)]
Share = Annotated[Number, Field(gt=0, le=1)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class ExchangeSection(Section):
    mode: Annotated[Literal["paper", "sandbox", "live"], AnyCase]
    id: Annotated[str | None, AnyCase] = None
    base_url: str | None = None
    proxy: SecretStr | None = None
    options: dict[str, Any] = Field(default={}, repr=False)


class PaperMarket(Section):
    price: Positive | None = None
    lot: Positive | None = None
    tick: Positive | None = None
    min_value: Annotated[Exact, Field(ge=0)] | None = None


class PaperSection(Section):
    prices: str = "simulated"
    speed: Annotated[Annotated[Number, Field(ge=0.001)] | Literal["max"] | None, AnyCase] = None
    seed: Annotated[int, Field(ge=0)] = 7
    taker_fee_bps: FeeBps = Decimal(10)
    maker_fee_bps: FeeBps = Decimal(10)
    half_spread_bps: Bps = Decimal(1)
    impact_scale: Annotated[Number, Field(ge=0, le=1000)] = 1
    maker_volume_share: Share = 0.1
    funding_bps: FeeBps = Decimal(0)
    leverage: Annotated[Exact, Field(ge=1, le=200)] = Decimal(1)
    balances: dict[Annotated[str, AfterValidator(_holding_name)], Exact] = {}
    markets: dict[Symbol, PaperMarket] = {}
    files: ReadOptions = ReadOptions()


class ScheduleSection(Section):
    start: Time | None = None
    horizon: Period | None = None
    deadline: Time | None = None
    tick: Period | None = None

    @property
    def tick_length(self) -> timedelta:
        """A minute by default, or a tenth of a horizon too short for that."""
        minute, second = timedelta(minutes=1), timedelta(seconds=1)
        return self.tick or min(minute, max((self.horizon or minute * 10) // 10, second))


class ModelSection(Section):
    reversion: Matrix
    mean: list[Annotated[Number, Field(gt=0)]]
    covariance: Matrix


class StrategySection(Section):
    name: str = "acou"
    urgency: Annotated[Urgency | Literal["auto"] | None, AnyCase] = None
    risk_price: Annotated[Number, Field(ge=0, le=100)] = 0.25
    risk_aversion: Annotated[Number, Field(gt=0)] | None = None
    estimator: Annotated[Literal["guarded", "johansen", "ols", "fixed"], AnyCase] = "guarded"
    window: Window = USUAL_WINDOW
    bar: Period = timedelta(minutes=5)
    refit: Period = timedelta(hours=1)
    two_way: bool = False
    impact: Matrix | None = None
    permanent_impact: Matrix | None = None
    terminal_penalty: Annotated[Number, Field(ge=0)] | Matrix | Literal["flat"] = "flat"
    model: ModelSection | None = None
    options: dict[str, Any] = {}

    @property
    def longest_window(self) -> timedelta:
        """In which reversion is sought."""
        return LONGEST_AUTO_WINDOW if self.window == "auto" else self.window

    @property
    def recent_window(self) -> timedelta:
        """From which risk and impact are taken. A replay can start once it is full."""
        if self.window == "auto":
            return max(USUAL_WINDOW, FEWEST_WINDOW_BARS * self.bar)
        return self.window


class Asset(Section):
    symbol: Symbol
    sell: Quantity | None = None
    buy: Quantity | None = None
    max_long: Quantity | None = None
    max_short: Quantity | None = None
    impact_bps: Annotated[Number, Field(ge=0, lt=10_000)] | None = None
    permanent_impact_bps: Annotated[Number, Field(ge=0, lt=10_000)] = 0
    floor_price: Positive | None = None
    ceiling_price: Positive | None = None
    files: Annotated[list[str], BeforeValidator(_as_list)] = []

    @property
    def side(self) -> str:
        if self.sell or self.buy:
            return "sell" if self.sell else "buy"
        return "both" if self.max_long or self.max_short else "watch"

    @property
    def perpetual(self) -> bool:
        return ":" in self.symbol

    def quantity(self, key: str, price: Decimal, lot: Decimal, held: Decimal) -> Decimal:
        """One of the four amounts, in units of the asset. Zero if it was left out."""
        amount: Amount | None = getattr(self, key)
        return amount.quantity(self.symbol, price, held, lot) if amount else Decimal(0)


class WalletAsset(Asset):
    """One that `[wallet]` found, and that the file does not list."""


class WalletSection(Section):
    sell: Annotated[Quantity, AfterValidator(_share)]
    into: Annotated[str, AfterValidator(_currency)]
    keep: Annotated[list[Annotated[str, AfterValidator(_coin)]], BeforeValidator(_as_list)] = []
    markets: Annotated[Literal["spot", "perpetuals"], AnyCase] = "spot"

    @property
    def perpetuals(self) -> bool:
        return self.markets == "perpetuals"

    def symbol_of(self, coin: str) -> str:
        return f"{coin}/{self.into}" + (f":{self.into}" if self.perpetuals else "")


class OrdersSection(Section):
    style: Annotated[Literal["taker", "maker", "auto"], AnyCase] = "taker"
    jitter: Annotated[Number, Field(ge=0, le=1)] = 0


class LimitsSection(Section):
    max_order_value: Positive | None = None
    max_volume_share: Annotated[Number, Field(gt=0, le=1)] | Literal["off"] = 0.25
    max_catch_up: Annotated[Number, Field(ge=1)] = 3
    price_collar_bps: Bps | None = None
    max_spread_bps: Bps | None = None
    max_price_jump_bps: Positive = Decimal(1000)
    max_quote_age: Period = timedelta(seconds=30)
    max_loss_bps: Positive | None = None
    on_loss: Annotated[Literal["halt", "finish"], AnyCase] = "halt"
    grace: Duration | None = None


class NotifySection(Section):
    urls: Annotated[list[SecretStr], BeforeValidator(_as_list)] = []
    heartbeat_url: SecretStr | None = None
    unknown_after: Duration = timedelta(minutes=2)
    stalled_after: Period | None = None
    progress_every: Period | None = None


class Config(Section):
    name: Annotated[str, BeforeValidator(_run_name)]
    database: SecretStr = SecretStr("sqlite:///unwinder.db")
    exchange: ExchangeSection
    paper: PaperSection = PaperSection()
    schedule: ScheduleSection
    strategy: StrategySection = StrategySection()
    assets: Annotated[list[Asset], Field(max_length=MOST_ASSETS)] = []
    wallet: WalletSection | None = None
    orders: OrdersSection = OrdersSection()
    limits: LimitsSection = LimitsSection()
    notify: NotifySection = NotifySection()

    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    @property
    def folder(self) -> Path:
        """Where relative paths start."""
        return self._folder

    @property
    def database_url(self) -> "sa.URL":
        from bot.config.database_url import parse_url  # SQLAlchemy is slow to import

        return parse_url(self.database.get_secret_value(), self.folder)

    @property
    def symbols(self) -> list[str]:
        return [asset.symbol for asset in self.assets]

    @property
    def quote_currency(self) -> str:
        return self.wallet.into if self.wallet else quote_of(self.assets[0].symbol)

    @property
    def perpetuals(self) -> bool:
        return self.wallet.perpetuals if self.wallet else self.assets[0].perpetual

    @property
    def listed(self) -> list[Asset]:
        """The assets that the file itself names."""
        return [asset for asset in self.assets if not isinstance(asset, WalletAsset)]

    @property
    def is_replay(self) -> bool:
        """On simulated or recorded prices, where time is virtual."""
        return self.exchange.mode == "paper" and self.paper.prices != "exchange"

    def with_assets(self, assets: Iterable[Asset]) -> Self:
        return self.model_copy(update={"assets": list(assets)})

    def for_the_record(self) -> dict[str, Any]:
        """As the file has it, without the keys that can hold secrets."""
        secret: Any = {"database": True, "notify": True, "exchange": {"options", "proxy"}}
        return self.with_assets(self.listed).model_dump(mode="json", exclude=secret, warnings=False)


def resolve_path(folder: Path, written: str) -> Path:
    return folder / Path(written.replace("\\", "/")).expanduser()
