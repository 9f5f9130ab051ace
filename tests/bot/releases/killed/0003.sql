BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0003');
CREATE TABLE amendments (
	run_id INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	time DATETIME NOT NULL, 
	kind TEXT NOT NULL, 
	details JSON NOT NULL, 
	replaces JSON NOT NULL, 
	CONSTRAINT pk_amendments PRIMARY KEY (run_id, number), 
	CONSTRAINT fk_amendments_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
CREATE TABLE bans (
	exchange TEXT NOT NULL, 
	until DATETIME NOT NULL, 
	CONSTRAINT pk_bans PRIMARY KEY (exchange)
);
CREATE TABLE blockers (
	run_id INTEGER NOT NULL, 
	symbol TEXT NOT NULL, 
	code TEXT NOT NULL, 
	since DATETIME NOT NULL, 
	detail TEXT NOT NULL, 
	CONSTRAINT pk_blockers PRIMARY KEY (run_id, symbol), 
	CONSTRAINT fk_blockers_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
CREATE TABLE candles (
	run_id INTEGER NOT NULL, 
	symbol TEXT NOT NULL, 
	time DATETIME NOT NULL, 
	high DOUBLE NOT NULL, 
	low DOUBLE NOT NULL, 
	close DOUBLE NOT NULL, 
	volume DOUBLE, 
	bar_s DOUBLE NOT NULL, 
	CONSTRAINT pk_candles PRIMARY KEY (run_id, symbol, time), 
	CONSTRAINT fk_candles_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
CREATE TABLE events (
	run_id INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	time DATETIME NOT NULL, 
	level TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	symbol TEXT, 
	message TEXT NOT NULL, 
	CONSTRAINT pk_events PRIMARY KEY (run_id, number), 
	CONSTRAINT fk_events_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "events" VALUES(1,1,'2024-03-01 12:00:00.000000','info','started',NULL,'Started in sandbox mode: 60,000.00 USDT by 2024-03-01T12:10:00Z, with twap, in ticks of 1m');
CREATE TABLE fills (
	run_id INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	client_order_id TEXT NOT NULL, 
	trade_id TEXT NOT NULL, 
	time DATETIME NOT NULL, 
	symbol TEXT NOT NULL, 
	side TEXT NOT NULL, 
	quantity TEXT NOT NULL, 
	price TEXT NOT NULL, 
	fee TEXT NOT NULL, 
	fee_currency TEXT NOT NULL, 
	fee_value TEXT, 
	maker BOOLEAN NOT NULL, 
	CONSTRAINT pk_fills PRIMARY KEY (run_id, number), 
	CONSTRAINT uq_fills_client_order_id_trade_id UNIQUE (client_order_id, trade_id), 
	CONSTRAINT fk_fills_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "fills" VALUES(1,1,'9017f5f6b3a78321d4dfa6de3432ac07','1','2024-03-01 12:00:00.000000','BTC/USDT','sell','0.10000','59994.00','5.99940000','USDT','5.99940000',0);
INSERT INTO "fills" VALUES(1,2,'4fb857fc368012b94c7abe1b8b10ce79','2','2024-03-01 12:01:00.000000','BTC/USDT','sell','0.10000','60003.25','6.00032500','USDT','6.00032500',0);
CREATE TABLE fits (
	run_id INTEGER NOT NULL, 
	time DATETIME NOT NULL, 
	estimator TEXT NOT NULL, 
	rank INTEGER NOT NULL, 
	observations INTEGER NOT NULL, 
	note TEXT NOT NULL, 
	parameters JSON NOT NULL, 
	CONSTRAINT pk_fits PRIMARY KEY (run_id, time), 
	CONSTRAINT fk_fits_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "fits" VALUES(1,'2024-03-01 12:00:00.000000','guarded',0,59,'No combination of prices can be trusted to revert, so prices are taken as random walks, as in Almgren-Chriss.','{"estimator": "guarded", "rank": 0, "observations": 59, "note": "No combination of prices can be trusted to revert, so prices are taken as random walks, as in Almgren-Chriss.", "reversion": [[0.0]], "mean": [59999.9962975], "covariance": [[2107276.925248821]], "spreads": [{"weights": [1.0], "half_life": 0.010353555704003458, "mean": 59813.80131408281, "deviation": 129.25986457033332, "used": false, "reason": "it scores 1.0, and random walks can reach 11.6 by chance", "statistic": 0.9800120176832309, "threshold": 11.628427124746189}], "loadings": null}');
CREATE TABLE inventory (
	run_id INTEGER NOT NULL, 
	tick INTEGER NOT NULL, 
	symbol TEXT NOT NULL, 
	time DATETIME NOT NULL, 
	bid TEXT, 
	ask TEXT, 
	wanted DOUBLE NOT NULL, 
	holding TEXT NOT NULL, 
	remaining TEXT NOT NULL, 
	reason TEXT, 
	CONSTRAINT pk_inventory PRIMARY KEY (run_id, tick, symbol), 
	CONSTRAINT fk_inventory_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "inventory" VALUES(1,0,'BTC/USDT','2024-03-01 12:00:00.000000','59994.00','60006.00',-0.1,'99.90000','0.90000',NULL);
INSERT INTO "inventory" VALUES(1,1,'BTC/USDT','2024-03-01 12:01:00.000000','60003.25','60015.26',-9.99999999999999916733e-02,'99.80000','0.80000',NULL);
CREATE TABLE leases (
	run_id INTEGER NOT NULL, 
	token TEXT NOT NULL, 
	host TEXT NOT NULL, 
	pid INTEGER NOT NULL, 
	process_started DOUBLE NOT NULL, 
	renewed_at DATETIME NOT NULL, 
	CONSTRAINT pk_leases PRIMARY KEY (run_id), 
	CONSTRAINT fk_leases_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
CREATE TABLE legs (
	run_id INTEGER NOT NULL, 
	symbol TEXT NOT NULL, 
	number INTEGER NOT NULL, 
	base TEXT NOT NULL, 
	perpetual BOOLEAN NOT NULL, 
	side TEXT NOT NULL, 
	quantity TEXT NOT NULL, 
	start_holding TEXT NOT NULL, 
	arrival_price TEXT NOT NULL, 
	impact_bps DOUBLE, 
	impact_source TEXT, 
	filled TEXT NOT NULL, 
	remaining TEXT NOT NULL, 
	holding TEXT NOT NULL, 
	note TEXT, 
	CONSTRAINT pk_legs PRIMARY KEY (run_id, symbol), 
	CONSTRAINT fk_legs_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "legs" VALUES(1,'BTC/USDT',0,'BTC',0,'sell','1','100','60000.00',10.0,'config','0.20000','0.80000','99.80000',NULL);
CREATE TABLE orders (
	run_id INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	client_order_id TEXT NOT NULL, 
	exchange_order_id TEXT, 
	tick INTEGER NOT NULL, 
	time DATETIME NOT NULL, 
	send_by DATETIME NOT NULL, 
	symbol TEXT NOT NULL, 
	side TEXT NOT NULL, 
	quantity TEXT NOT NULL, 
	price TEXT NOT NULL, 
	post_only BOOLEAN NOT NULL, 
	reduce_only BOOLEAN NOT NULL, 
	bid TEXT NOT NULL, 
	ask TEXT NOT NULL, 
	state TEXT NOT NULL, 
	filled TEXT NOT NULL, 
	reason TEXT, 
	closed_at DATETIME, 
	CONSTRAINT pk_orders PRIMARY KEY (run_id, number), 
	CONSTRAINT uq_orders_client_order_id UNIQUE (client_order_id), 
	CONSTRAINT fk_orders_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "orders" VALUES(1,1,'9017f5f6b3a78321d4dfa6de3432ac07','1',0,'2024-03-01 12:00:00.000000','2024-03-01 12:00:05.000000','BTC/USDT','sell','0.10000','59394.06',0,0,'59994.00','60006.00','filled','0.10000',NULL,'2024-03-01 12:00:00.000000');
INSERT INTO "orders" VALUES(1,2,'4fb857fc368012b94c7abe1b8b10ce79','2',1,'2024-03-01 12:01:00.000000','2024-03-01 12:01:05.000000','BTC/USDT','sell','0.10000','59403.22',0,0,'60003.25','60015.26','filled','0.10000',NULL,'2024-03-01 12:01:00.000000');
INSERT INTO "orders" VALUES(1,3,'f135740c0e40037952e2e7d265446d33',NULL,2,'2024-03-01 12:02:00.000000','2024-03-01 12:02:05.000000','BTC/USDT','sell','0.10000','59417.80',0,0,'60017.97','60029.99','unknown','0',NULL,NULL);
CREATE TABLE payments (
	run_id INTEGER NOT NULL, 
	symbol TEXT NOT NULL, 
	payment_id TEXT NOT NULL, 
	time DATETIME NOT NULL, 
	kind TEXT NOT NULL, 
	amount TEXT NOT NULL, 
	currency TEXT NOT NULL, 
	value TEXT, 
	CONSTRAINT pk_payments PRIMARY KEY (run_id, symbol, payment_id), 
	CONSTRAINT fk_payments_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
CREATE TABLE runs (
	id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	attempt INTEGER NOT NULL, 
	state TEXT NOT NULL, 
	reason TEXT, 
	command TEXT, 
	mode TEXT NOT NULL, 
	exchange TEXT NOT NULL, 
	strategy TEXT NOT NULL, 
	quote_currency TEXT NOT NULL, 
	starts_at DATETIME NOT NULL, 
	deadline DATETIME NOT NULL, 
	tick_s DOUBLE NOT NULL, 
	created_at DATETIME NOT NULL, 
	updated_at DATETIME NOT NULL, 
	ended_at DATETIME, 
	config JSON NOT NULL, 
	terms JSON NOT NULL, 
	"plan" JSON, 
	checkpoint JSON, 
	CONSTRAINT pk_runs PRIMARY KEY (id), 
	CONSTRAINT uq_runs_name_attempt UNIQUE (name, attempt)
);
INSERT INTO "runs" VALUES(1,'killed',1,'running',NULL,NULL,'sandbox','binance','twap','USDT','2024-03-01 12:00:00.000000','2024-03-01 12:10:00.000000',60.0,'2026-12-23 19:42:13.385999','2026-12-23 19:42:13.432406',NULL,'{"name": "killed", "exchange": {"mode": "sandbox", "id": "binance", "base_url": "SANDBOX_URL"}, "paper": {"prices": "simulated", "speed": null, "seed": 7, "taker_fee_bps": "10", "maker_fee_bps": "10", "half_spread_bps": "1", "impact_scale": 1.0, "maker_volume_share": 0.1, "funding_bps": "0", "leverage": "1", "balances": {}, "markets": {}, "files": {"date_order": null, "timezone": null, "decimal": null, "duplicates": null, "columns": [], "volume": null, "stamps": null, "bad_rows": "refuse"}}, "schedule": {"start": null, "horizon": "10m", "deadline": null, "tick": "1m"}, "strategy": {"name": "twap", "urgency": null, "risk_price": 0.25, "risk_aversion": null, "estimator": "guarded", "window": "1h", "bar": "1m", "refit": "1h", "two_way": false, "impact": null, "permanent_impact": null, "terminal_penalty": "flat", "model": null, "options": {}}, "assets": [{"symbol": "BTC/USDT", "sell": "1", "buy": null, "max_long": null, "max_short": null, "impact_bps": 10.0, "permanent_impact_bps": 0.0, "floor_price": null, "ceiling_price": null, "files": []}], "wallet": null, "orders": {"style": "taker", "jitter": 0.0}, "limits": {"max_order_value": null, "max_volume_share": 0.25, "max_catch_up": 3.0, "price_collar_bps": "100", "max_spread_bps": null, "max_price_jump_bps": "1000", "max_quote_age": "30s", "max_loss_bps": null, "on_loss": "halt", "grace": null}}','{"impact": [[0.41666666666666663]], "permanent_impact": null, "terminal_penalty": null, "risk_aversion": 0.03280062490687527, "urgency": 2.0, "tails": null, "resting": null, "left_behind": []}','{"times": [0.0, 0.0006944444444444445, 0.001388888888888889, 0.0020833333333333333, 0.002777777777777778, 0.0034722222222222225, 0.004166666666666667, 0.004861111111111111, 0.005555555555555556, 0.00625, 0.006944444444444444], "inventory": [[1.0], [0.9], [0.8], [0.7000000000000001], [0.6000000000000001], [0.5000000000000001], [0.4000000000000001], [0.30000000000000004], [0.20000000000000004], [0.10000000000000002], [0.0]], "impact_cost": 59.999999999999986, "crossing_cost": 65.99999999999999, "deviation": 64.58058723709698, "finish": 0.00625, "urgency": 2.0, "style": "taker", "legs": [{"symbol": "BTC/USDT", "style": "taker", "daily_volume_share": 8.333333333666668e-06, "temporary_impact": 59.999999999999986, "permanent_impact": 0.0, "spread": 5.999999999999999, "fees": 59.99999999999999, "maker_share": 0.0}]}','{"time": "2024-03-01T12:02:00Z", "legs": [{"symbol": "BTC/USDT", "number": 0, "market": {"symbol": "BTC/USDT", "base": "BTC", "quote": "USDT", "lot": "0.00001", "tick": "0.01", "min_quantity": "0.00001", "min_value": "5", "max_quantity": "9000000000", "taker_fee": "0.001", "maker_fee": "0.001", "perpetual": false, "active": true, "max_value": "9000000", "closing_is_exempt": false, "delists_at": null}, "side": "sell", "start_inventory": "1", "start_holding": "100", "arrival_price": "60000.00", "lowest": "0", "highest": "1", "one_way": true, "price": "60023.98", "impact_bps": 10.0, "impact_source": "config", "funding": "0", "funded_until": null, "outside": "0", "unexplained": "0", "daily_volume": 119999.99999519998, "jumps": 0, "carry": 0.0, "pace": 0.1, "delayed": false, "behind": false, "reason": null, "counted_change": "0", "recent_changes": [], "unit_change": null, "price_before_jump": null, "outside_before_jump": null, "collar_scale": 1.0, "blocker": null, "origin": null, "resized": false, "fresh_tick": -1, "finish_tick": null, "delay_cause": null, "idle_since": null, "traded_by_last_tick": "-0.20000"}], "progress": {"last_tick": 2, "orders_made": 3, "grace_ticks": 0, "accepted_loss": "0", "fitted_at": "2024-03-01T12:00:00Z", "cancelling": false, "closing": false, "amendments": 0, "released": [], "early_tick": null, "ticks_past_loss": 0, "next_tick_at": "2024-03-01T12:02:00Z", "outage": null, "halted_from": {}}, "venue": null}');
CREATE TABLE ticks (
	run_id INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	time DATETIME NOT NULL, 
	policy TEXT, 
	CONSTRAINT pk_ticks PRIMARY KEY (run_id, number), 
	CONSTRAINT fk_ticks_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "ticks" VALUES(1,0,'2024-03-01 12:00:00.000000','twap');
INSERT INTO "ticks" VALUES(1,1,'2024-03-01 12:01:00.000000','twap');
CREATE VIEW fill_costs AS 
        SELECT r.id AS run_id, r.name AS run_name, r.attempt, f.number, replace(f.time, ' ', 'T') || 'Z' AS time, CAST(round((julianday(f.time) - 2440587.5) * 86400000) AS DOUBLE PRECISION) / 1000 AS unix_time, o.tick, f.symbol, l.number AS asset_number,
            f.side, CAST(f.quantity AS DOUBLE PRECISION) AS quantity, CAST(f.price AS DOUBLE PRECISION) AS price, CASE WHEN f.maker THEN 1 ELSE 0 END AS maker,
            CAST(o.bid AS DOUBLE PRECISION) AS bid, CAST(o.ask AS DOUBLE PRECISION) AS ask, CAST(f.fee_value AS DOUBLE PRECISION) AS fees,
            CASE f.side WHEN 'buy' THEN CAST(f.quantity AS DOUBLE PRECISION) ELSE -CAST(f.quantity AS DOUBLE PRECISION) END * (COALESCE(CASE WHEN NOT f.maker THEN CAST(CASE f.side WHEN 'buy' THEN o.ask ELSE o.bid END AS DOUBLE PRECISION) END, CAST(f.price AS DOUBLE PRECISION)) - COALESCE((CAST(o.bid AS DOUBLE PRECISION) + CAST(o.ask AS DOUBLE PRECISION)) / 2, CAST(f.price AS DOUBLE PRECISION))) AS spread,
            CASE f.side WHEN 'buy' THEN CAST(f.quantity AS DOUBLE PRECISION) ELSE -CAST(f.quantity AS DOUBLE PRECISION) END * (CAST(f.price AS DOUBLE PRECISION) - COALESCE(CASE WHEN NOT f.maker THEN CAST(CASE f.side WHEN 'buy' THEN o.ask ELSE o.bid END AS DOUBLE PRECISION) END, CAST(f.price AS DOUBLE PRECISION))) AS impact,
            CASE f.side WHEN 'buy' THEN CAST(f.quantity AS DOUBLE PRECISION) ELSE -CAST(f.quantity AS DOUBLE PRECISION) END * (COALESCE((CAST(o.bid AS DOUBLE PRECISION) + CAST(o.ask AS DOUBLE PRECISION)) / 2, CAST(f.price AS DOUBLE PRECISION)) - CAST(l.arrival_price AS DOUBLE PRECISION)) AS timing,
            f.trade_id, f.client_order_id
        FROM fills f
        JOIN runs r ON r.id = f.run_id
        JOIN legs l ON l.run_id = f.run_id AND l.symbol = f.symbol
        LEFT JOIN orders o ON o.client_order_id = f.client_order_id;
CREATE VIEW asset_costs AS 
        SELECT e.run_id, r.name AS run_name, r.attempt, symbol, CAST(SUM(value) AS DOUBLE PRECISION) AS value, CAST(SUM(remaining_value) AS DOUBLE PRECISION) AS remaining_value, CAST(SUM(fees) AS DOUBLE PRECISION) AS fees, CAST(SUM(spread) AS DOUBLE PRECISION) AS spread, CAST(SUM(impact) AS DOUBLE PRECISION) AS impact, CAST(SUM(timing) AS DOUBLE PRECISION) AS timing, CAST(SUM(opportunity) AS DOUBLE PRECISION) AS opportunity,
            SUM(fees + spread + impact + timing + opportunity) AS shortfall, 1e4 * SUM(fees + spread + impact + timing + opportunity) / NULLIF(SUM(value), 0) AS shortfall_bps,
            CAST(SUM(funding) AS DOUBLE PRECISION) AS funding, SUM(unvalued) AS unvalued
        FROM (
        SELECT l.run_id, l.symbol, CAST(l.quantity AS DOUBLE PRECISION) * CAST(l.arrival_price AS DOUBLE PRECISION) AS value,
            CAST(l.remaining AS DOUBLE PRECISION) * CAST(l.arrival_price AS DOUBLE PRECISION) AS remaining_value, 0 AS fees, 0 AS spread, 0 AS impact,
            0 AS timing, CASE l.side WHEN 'sell' THEN CASE WHEN CAST(l.filled AS DOUBLE PRECISION) > CAST(l.quantity AS DOUBLE PRECISION) THEN -1 ELSE 1 END * CAST(l.remaining AS DOUBLE PRECISION) WHEN 'buy' THEN -CASE WHEN CAST(l.filled AS DOUBLE PRECISION) > CAST(l.quantity AS DOUBLE PRECISION) THEN -1 ELSE 1 END * CAST(l.remaining AS DOUBLE PRECISION)
        ELSE CAST(l.holding AS DOUBLE PRECISION) - CAST(l.start_holding AS DOUBLE PRECISION) END * (CAST(l.arrival_price AS DOUBLE PRECISION) - COALESCE((
        SELECT (CAST(i.bid AS DOUBLE PRECISION) + CAST(i.ask AS DOUBLE PRECISION)) / 2 FROM inventory i
        WHERE i.run_id = l.run_id AND i.symbol = l.symbol AND i.bid IS NOT NULL
        ORDER BY i.tick DESC LIMIT 1), CAST(l.arrival_price AS DOUBLE PRECISION))) AS opportunity, 0 AS funding,
            0 AS unvalued
        FROM legs l
        UNION ALL
        SELECT run_id, symbol, 0, 0, COALESCE(fees, 0), spread, impact, timing, 0, 0,
            CASE WHEN fees IS NULL THEN 1 ELSE 0 END
        FROM fill_costs
        UNION ALL
        SELECT run_id, symbol, 0, 0, CASE WHEN kind = 'fee' THEN 1 ELSE 0 END * COALESCE(CAST(value AS DOUBLE PRECISION), 0), 0, 0, 0, 0,
            CASE WHEN kind = 'funding' THEN 1 ELSE 0 END * COALESCE(CAST(value AS DOUBLE PRECISION), 0), CASE WHEN value IS NULL THEN 1 ELSE 0 END
        FROM payments) e
        JOIN runs r ON r.id = e.run_id
        GROUP BY e.run_id, r.name, r.attempt, symbol;
CREATE VIEW run_costs AS 
        SELECT e.run_id, r.name AS run_name, r.attempt, state, mode, strategy, quote_currency, CAST(SUM(value) AS DOUBLE PRECISION) AS value, CAST(SUM(remaining_value) AS DOUBLE PRECISION) AS remaining_value, CAST(SUM(fees) AS DOUBLE PRECISION) AS fees, CAST(SUM(spread) AS DOUBLE PRECISION) AS spread, CAST(SUM(impact) AS DOUBLE PRECISION) AS impact, CAST(SUM(timing) AS DOUBLE PRECISION) AS timing, CAST(SUM(opportunity) AS DOUBLE PRECISION) AS opportunity,
            SUM(fees + spread + impact + timing + opportunity) AS shortfall, 1e4 * SUM(fees + spread + impact + timing + opportunity) / NULLIF(SUM(value), 0) AS shortfall_bps,
            CAST(SUM(funding) AS DOUBLE PRECISION) AS funding, SUM(unvalued) AS unvalued
        FROM (
        SELECT l.run_id, l.symbol, CAST(l.quantity AS DOUBLE PRECISION) * CAST(l.arrival_price AS DOUBLE PRECISION) AS value,
            CAST(l.remaining AS DOUBLE PRECISION) * CAST(l.arrival_price AS DOUBLE PRECISION) AS remaining_value, 0 AS fees, 0 AS spread, 0 AS impact,
            0 AS timing, CASE l.side WHEN 'sell' THEN CASE WHEN CAST(l.filled AS DOUBLE PRECISION) > CAST(l.quantity AS DOUBLE PRECISION) THEN -1 ELSE 1 END * CAST(l.remaining AS DOUBLE PRECISION) WHEN 'buy' THEN -CASE WHEN CAST(l.filled AS DOUBLE PRECISION) > CAST(l.quantity AS DOUBLE PRECISION) THEN -1 ELSE 1 END * CAST(l.remaining AS DOUBLE PRECISION)
        ELSE CAST(l.holding AS DOUBLE PRECISION) - CAST(l.start_holding AS DOUBLE PRECISION) END * (CAST(l.arrival_price AS DOUBLE PRECISION) - COALESCE((
        SELECT (CAST(i.bid AS DOUBLE PRECISION) + CAST(i.ask AS DOUBLE PRECISION)) / 2 FROM inventory i
        WHERE i.run_id = l.run_id AND i.symbol = l.symbol AND i.bid IS NOT NULL
        ORDER BY i.tick DESC LIMIT 1), CAST(l.arrival_price AS DOUBLE PRECISION))) AS opportunity, 0 AS funding,
            0 AS unvalued
        FROM legs l
        UNION ALL
        SELECT run_id, symbol, 0, 0, COALESCE(fees, 0), spread, impact, timing, 0, 0,
            CASE WHEN fees IS NULL THEN 1 ELSE 0 END
        FROM fill_costs
        UNION ALL
        SELECT run_id, symbol, 0, 0, CASE WHEN kind = 'fee' THEN 1 ELSE 0 END * COALESCE(CAST(value AS DOUBLE PRECISION), 0), 0, 0, 0, 0,
            CASE WHEN kind = 'funding' THEN 1 ELSE 0 END * COALESCE(CAST(value AS DOUBLE PRECISION), 0), CASE WHEN value IS NULL THEN 1 ELSE 0 END
        FROM payments) e
        JOIN runs r ON r.id = e.run_id
        GROUP BY e.run_id, r.name, r.attempt, state, mode, strategy, quote_currency;
CREATE VIEW order_outcomes AS 
        SELECT r.id AS run_id, r.name AS run_name, r.attempt, o.number, replace(o.time, ' ', 'T') || 'Z' AS time, CAST(round((julianday(o.time) - 2440587.5) * 86400000) AS DOUBLE PRECISION) / 1000 AS unix_time, o.tick, o.symbol, o.side,
            CAST(o.quantity AS DOUBLE PRECISION) AS quantity, CAST(o.price AS DOUBLE PRECISION) AS limit_price,
            CASE WHEN o.post_only THEN 1 ELSE 0 END AS post_only, o.state, CAST(o.filled AS DOUBLE PRECISION) AS filled, o.reason,
            o.client_order_id, o.exchange_order_id
        FROM orders o
        JOIN runs r ON r.id = o.run_id;
CREATE VIEW inventory_path AS 
        SELECT r.id AS run_id, r.name AS run_name, r.attempt, i.tick, replace(i.time, ' ', 'T') || 'Z' AS time, CAST(round((julianday(i.time) - 2440587.5) * 86400000) AS DOUBLE PRECISION) / 1000 AS unix_time, i.symbol, l.number AS asset_number,
            CAST(i.bid AS DOUBLE PRECISION) AS bid, CAST(i.ask AS DOUBLE PRECISION) AS ask, CAST(i.holding AS DOUBLE PRECISION) AS holding,
            CAST(i.remaining AS DOUBLE PRECISION) AS remaining, i.reason
        FROM inventory i
        JOIN runs r ON r.id = i.run_id
        JOIN legs l ON l.run_id = i.run_id AND l.symbol = i.symbol;
COMMIT;
