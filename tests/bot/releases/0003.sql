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
INSERT INTO "candles" VALUES(1,'BTC/USDT','2024-03-01 12:00:00.000000',6.00802039651751692856e+04,5.99903746869575334134e+04,6.00698586969486059399e+04,2.84237682841744465633e+01,60.0);
INSERT INTO "candles" VALUES(1,'BTC/USDT','2024-03-01 12:01:00.000000',6.02103109855826696718e+04,60055.9321894436,6.01943540040560546916e+04,2.35838645069918904093e+01,60.0);
INSERT INTO "candles" VALUES(1,'BTC/USDT','2024-03-01 12:02:00.000000',6.0250497219666816818e+04,6.0163718096129960031e+04,60244.7552296927,1.92732834611927685841e+01,60.0);
INSERT INTO "candles" VALUES(1,'ETH/USDT','2024-03-01 12:00:00.000000',3.00370384357696912054e+03,2.99893666067859339819e+03,3.00308613085657725603e+03,3.03191497061007851241e+02,60.0);
INSERT INTO "candles" VALUES(1,'ETH/USDT','2024-03-01 12:01:00.000000',3.00645977163124325667e+03,3.00280511645386241062e+03,3.0058005528773142031e+03,4.96127864222795153656e+02,60.0);
INSERT INTO "candles" VALUES(1,'ETH/USDT','2024-03-01 12:02:00.000000',3.00909362901015128952e+03,3.0045806621609385729e+03,3.00703651456017269079e+03,3.91474394598878348014e+02,60.0);
INSERT INTO "candles" VALUES(2,'BTC/USDT:USDT','2024-03-01 12:00:00.000000',6.06311507199650295656e+04,5.96850422290864589735e+04,6.05026760453756360215e+04,1.11224994964436427831e+03,3600.0);
INSERT INTO "candles" VALUES(2,'BTC/USDT:USDT','2024-03-01 13:00:00.000000',6.09121342151331045906e+04,6.03508160966325376628e+04,6.08107427329996935456e+04,1.66590251203933325998e+03,3600.0);
INSERT INTO "candles" VALUES(2,'BTC/USDT:USDT','2024-03-01 14:00:00.000000',6.19271061852146958688e+04,6.0688524225200009823e+04,6.19269274474773264967e+04,1030.5312190924,3600.0);
INSERT INTO "candles" VALUES(2,'BTC/USDT:USDT','2024-03-01 15:00:00.000000',6.20152327620711221224e+04,6.14354150254897322155e+04,61905.9156281552,1.98503697567569975038e+03,3600.0);
INSERT INTO "candles" VALUES(2,'BTC/USDT:USDT','2024-03-01 16:00:00.000000',62484.6679093542,6.18415190923555346683e+04,6.2381887460299803934e+04,1.87889563153017911641e+03,3600.0);
INSERT INTO "candles" VALUES(2,'BTC/USDT:USDT','2024-03-01 17:00:00.000000',6.24669485712879468328e+04,6.21607865186163398903e+04,6.23638223067844082829e+04,1.19923740920266368452e+03,3600.0);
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
INSERT INTO "events" VALUES(1,1,'2024-03-01 12:00:00.000000','info','started',NULL,'Started in paper mode: 135,000.00 USDT by 2024-03-01T12:04:00Z, with acou, in ticks of 1m');
INSERT INTO "events" VALUES(1,2,'2024-03-01 12:03:00.000000','info','ended',NULL,'Completed');
INSERT INTO "events" VALUES(2,1,'2024-03-01 12:00:00.000000','info','started',NULL,'Started in paper mode: 120,000.00 USDT by 2024-03-02T00:00:00Z, with acou, in ticks of 2h');
INSERT INTO "events" VALUES(2,2,'2024-03-01 20:00:00.000000','warning','stopped',NULL,'Stopped; the same command resumes the run');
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
INSERT INTO "fills" VALUES(1,1,'60f7459e09229083e3456f1433550a59','1-1','2024-03-01 12:00:00.000000','BTC/USDT','sell','0.7348388','59990.241','44.08315670815080','USDT','44.08315670815080',0);
INSERT INTO "fills" VALUES(1,2,'d78d09d286e0a86a7c9c8ce124a4f476','2-1','2024-03-01 12:01:00.000000','BTC/USDT','sell','0.5143587','60061.220','30.89301103961400','USDT','30.89301103961400',0);
INSERT INTO "fills" VALUES(1,3,'ac70a87e8b2c40ace6b6876de0c103ca','3-1','2024-03-01 12:01:00.000000','ETH/USDT','buy','0.072526','3003.3889','0.21782378336140','USDT','0.21782378336140',0);
INSERT INTO "fills" VALUES(1,4,'0f78f9d2d5f2791bba3a6905032977a0','4-1','2024-03-01 12:02:00.000000','BTC/USDT','sell','0.3998946','60186.288','24.06817156524480','USDT','24.06817156524480',0);
INSERT INTO "fills" VALUES(1,5,'d52c22b3f0f42cea4f0ede24a9e31d38','5-1','2024-03-01 12:02:00.000000','ETH/USDT','buy','2.084593','3006.1713','6.26664364878090','USDT','6.26664364878090',0);
INSERT INTO "fills" VALUES(1,6,'f46af96da68cf949e379cf71d2557709','6-1','2024-03-01 12:03:00.000000','BTC/USDT','sell','0.3509079','60236.935','21.13761636328650','USDT','21.13761636328650',0);
INSERT INTO "fills" VALUES(1,7,'d2e8ac9fe7cd8fc3186049e93bfbf20b','7-1','2024-03-01 12:03:00.000000','ETH/USDT','buy','2.842881','3007.4328','8.54977356589680','USDT','8.54977356589680',0);
INSERT INTO "fills" VALUES(2,1,'3f047425f948d6e17a4b5b4b3cfa9123','1-1','2024-03-01 13:00:00.000000','BTC/USDT:USDT','sell','0.5904453','60006.000','35.43026067180000','USDT','35.43026067180000',1);
INSERT INTO "fills" VALUES(2,2,'6ac878463f535c4495e95884ceead975','2-1','2024-03-01 15:00:00.000000','BTC/USDT:USDT','sell','0.4180990','60816.824','25.42745329757600','USDT','25.42745329757600',1);
INSERT INTO "fills" VALUES(2,3,'04f5188a895aa7a69d1adc2e42d9b9d7','3-1','2024-03-01 17:00:00.000000','BTC/USDT:USDT','sell','0.3510415','61912.107','21.73371890944050','USDT','21.73371890944050',1);
INSERT INTO "fills" VALUES(2,4,'fa77a40af03028e0de90d9226441f950','4-1','2024-03-01 19:00:00.000000','BTC/USDT:USDT','sell','0.0655458','62370.059','4.08809541320220','USDT','4.08809541320220',1);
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
INSERT INTO "fits" VALUES(1,'2024-03-01 12:00:00.000000','guarded',0,239,'No combination of prices can be trusted to revert, so prices are taken as random walks, as in Almgren-Chriss.','{"estimator": "guarded", "rank": 0, "observations": 239, "note": "No combination of prices can be trusted to revert, so prices are taken as random walks, as in Almgren-Chriss.", "reversion": [[0.0, 0.0], [0.0, 0.0]], "mean": [60000.0, 3000.0], "covariance": [[2678526.811302513, 107964.47407544647], [107964.47407544647, 7441.731539622119]], "spreads": [{"weights": [1.0, -7.040721173251487], "half_life": 0.023666712018385515, "mean": 38963.46912226873, "deviation": 217.75158855576564, "used": false, "reason": "it scores 4.3, and random walks can reach 19.2 by chance", "statistic": 4.303216226966821, "threshold": 19.172333178798542}], "loadings": null}');
INSERT INTO "fits" VALUES(2,'2024-03-01 12:00:00.000000','guarded',0,23,'The window has too few fresh prices to test this many assets, so prices are taken as random walks, as in Almgren-Chriss.','{"estimator": "guarded", "rank": 0, "observations": 23, "note": "The window has too few fresh prices to test this many assets, so prices are taken as random walks, as in Almgren-Chriss.", "reversion": [[0.0]], "mean": [60000.0], "covariance": [[2907631.7074152124]], "spreads": [], "loadings": null}');
INSERT INTO "fits" VALUES(2,'2024-03-01 14:00:00.000000','guarded',0,23,'The window has too few fresh prices to test this many assets, so prices are taken as random walks, as in Almgren-Chriss.','{"estimator": "guarded", "rank": 0, "observations": 23, "note": "The window has too few fresh prices to test this many assets, so prices are taken as random walks, as in Almgren-Chriss.", "reversion": [[0.0]], "mean": [60810.74273299969], "covariance": [[2545964.444503702]], "spreads": [], "loadings": null}');
INSERT INTO "fits" VALUES(2,'2024-03-01 16:00:00.000000','guarded',0,23,'The window has too few fresh prices to test this many assets, so prices are taken as random walks, as in Almgren-Chriss.','{"estimator": "guarded", "rank": 0, "observations": 23, "note": "The window has too few fresh prices to test this many assets, so prices are taken as random walks, as in Almgren-Chriss.", "reversion": [[0.0]], "mean": [61905.9156281552], "covariance": [[3772741.4692366514]], "spreads": [], "loadings": null}');
INSERT INTO "fits" VALUES(2,'2024-03-01 18:00:00.000000','guarded',0,23,'The window has too few fresh prices to test this many assets, so prices are taken as random walks, as in Almgren-Chriss.','{"estimator": "guarded", "rank": 0, "observations": 23, "note": "The window has too few fresh prices to test this many assets, so prices are taken as random walks, as in Almgren-Chriss.", "reversion": [[0.0]], "mean": [62363.82230678441], "covariance": [[3501303.4500680175]], "spreads": [], "loadings": null}');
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
INSERT INTO "inventory" VALUES(1,0,'BTC/USDT','2024-03-01 12:00:00.000000','59994.00000','60006.00000',-7.34838853615396248031e-01,'1.2651612','1.2651612',NULL);
INSERT INTO "inventory" VALUES(1,0,'ETH/USDT','2024-03-01 12:00:00.000000','2999.70000','3000.30000',0.0,'0','5',NULL);
INSERT INTO "inventory" VALUES(1,1,'BTC/USDT','2024-03-01 12:01:00.000000','60063.8517110789111394','60075.8656828183008606',-5.143586717115309348e-01,'0.7508025','0.7508025',NULL);
INSERT INTO "inventory" VALUES(1,1,'ETH/USDT','2024-03-01 12:01:00.000000','3002.78582224349164227','3003.38643946966295773',0.0725263352514393,'0.072526','4.927474',NULL);
INSERT INTO "inventory" VALUES(1,2,'BTC/USDT','2024-03-01 12:02:00.000000','60188.3345686556493945','60200.3734394564606055',-0.399894659054052,'0.3509079','0.3509079',NULL);
INSERT INTO "inventory" VALUES(1,2,'ETH/USDT','2024-03-01 12:02:00.000000','3005.4999728220262686','3006.1011329326017314',2.08459362199467257426e+00,'2.157119','2.842881',NULL);
INSERT INTO "inventory" VALUES(1,3,'BTC/USDT','2024-03-01 12:03:00.000000','60238.73075416973073','60250.77970521566927',-3.50907815619020735375e-01,'0.0000000','0.0000000',NULL);
INSERT INTO "inventory" VALUES(1,3,'ETH/USDT','2024-03-01 12:03:00.000000','3006.73581090871668273','3007.33721821162871727',2.84288004275388805908e+00,'5.000000','0.000000',NULL);
INSERT INTO "inventory" VALUES(2,0,'BTC/USDT:USDT','2024-03-01 12:00:00.000000','59994.00000','60006.00000',-5.90445393143876673391e-01,'0','2',NULL);
INSERT INTO "inventory" VALUES(2,1,'BTC/USDT:USDT','2024-03-01 14:00:00.000000','60804.661658726390031','60816.823807272989969',-4.18098948880546550377e-01,'-0.5904453','1.4095547',NULL);
INSERT INTO "inventory" VALUES(2,2,'BTC/USDT:USDT','2024-03-01 16:00:00.000000','61899.72503659238448','61912.10621971801552',-3.51041504435709694753e-01,'-1.0085443','0.9914557',NULL);
INSERT INTO "inventory" VALUES(2,3,'BTC/USDT:USDT','2024-03-01 18:00:00.000000','62357.585924553731559','62370.058689015088441',-2.55815540581187883528e-01,'-1.3595858','0.6404142',NULL);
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
INSERT INTO "legs" VALUES(1,'BTC/USDT',0,'BTC',0,'sell','2','2','60000.00000',1.17136328887419371991e-01,'volume','2.0000000','0.0000000','0.0000000',NULL);
INSERT INTO "legs" VALUES(1,'ETH/USDT',1,'ETH',0,'buy','5','0','3000.00000',8.20950334314886689957e-03,'volume','5.000000','0.000000','5.000000',NULL);
INSERT INTO "legs" VALUES(2,'BTC/USDT:USDT',0,'BTC',1,'sell','2','0','60000.00000',10.0,'config','1.4251316','0.5748684','-1.4251316',NULL);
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
INSERT INTO "orders" VALUES(1,1,'60f7459e09229083e3456f1433550a59','1',0,'2024-03-01 12:00:00.000000','2024-03-01 12:00:05.000000','BTC/USDT','sell','0.7348388','59720.236',0,0,'59994.00000','60006.00000','filled','0.7348388',NULL,'2024-03-01 12:00:00.000000');
INSERT INTO "orders" VALUES(1,2,'d78d09d286e0a86a7c9c8ce124a4f476','2',1,'2024-03-01 12:01:00.000000','2024-03-01 12:01:05.000000','BTC/USDT','sell','0.5143587','59793.366',0,0,'60063.8517110789111394','60075.8656828183008606','filled','0.5143587',NULL,'2024-03-01 12:01:00.000000');
INSERT INTO "orders" VALUES(1,3,'ac70a87e8b2c40ace6b6876de0c103ca','3',1,'2024-03-01 12:01:00.000000','2024-03-01 12:01:05.000000','ETH/USDT','buy','0.072526','3016.9930',0,0,'3002.78582224349164227','3003.38643946966295773','filled','0.072526',NULL,'2024-03-01 12:01:00.000000');
INSERT INTO "orders" VALUES(1,4,'0f78f9d2d5f2791bba3a6905032977a0','4',2,'2024-03-01 12:02:00.000000','2024-03-01 12:02:05.000000','BTC/USDT','sell','0.3998946','59919.419',0,0,'60188.3345686556493945','60200.3734394564606055','filled','0.3998946',NULL,'2024-03-01 12:02:00.000000');
INSERT INTO "orders" VALUES(1,5,'d52c22b3f0f42cea4f0ede24a9e31d38','5',2,'2024-03-01 12:02:00.000000','2024-03-01 12:02:05.000000','ETH/USDT','buy','2.084593','3019.9173',0,0,'3005.4999728220262686','3006.1011329326017314','filled','2.084593',NULL,'2024-03-01 12:02:00.000000');
INSERT INTO "orders" VALUES(1,6,'f46af96da68cf949e379cf71d2557709','6',3,'2024-03-01 12:03:00.000000','2024-03-01 12:03:05.000000','BTC/USDT','sell','0.3509079','59970.491',0,0,'60238.73075416973073','60250.77970521566927','filled','0.3509079',NULL,'2024-03-01 12:03:00.000000');
INSERT INTO "orders" VALUES(1,7,'d2e8ac9fe7cd8fc3186049e93bfbf20b','7',3,'2024-03-01 12:03:00.000000','2024-03-01 12:03:05.000000','ETH/USDT','buy','2.842881','3021.2327',0,0,'3006.73581090871668273','3007.33721821162871727','filled','2.842881',NULL,'2024-03-01 12:03:00.000000');
INSERT INTO "orders" VALUES(2,1,'3f047425f948d6e17a4b5b4b3cfa9123','1',0,'2024-03-01 12:00:00.000000','2024-03-01 12:00:05.000000','BTC/USDT:USDT','sell','0.5904453','60006.000',1,0,'59994.00000','60006.00000','filled','0.5904453',NULL,'2024-03-01 14:00:00.000000');
INSERT INTO "orders" VALUES(2,2,'6ac878463f535c4495e95884ceead975','2',1,'2024-03-01 14:00:00.000000','2024-03-01 14:00:05.000000','BTC/USDT:USDT','sell','0.4180990','60816.824',1,0,'60804.661658726390031','60816.823807272989969','filled','0.4180990',NULL,'2024-03-01 16:00:00.000000');
INSERT INTO "orders" VALUES(2,3,'04f5188a895aa7a69d1adc2e42d9b9d7','3',2,'2024-03-01 16:00:00.000000','2024-03-01 16:00:05.000000','BTC/USDT:USDT','sell','0.3510415','61912.107',1,0,'61899.72503659238448','61912.10621971801552','filled','0.3510415',NULL,'2024-03-01 18:00:00.000000');
INSERT INTO "orders" VALUES(2,4,'fa77a40af03028e0de90d9226441f950','4',3,'2024-03-01 18:00:00.000000','2024-03-01 18:00:05.000000','BTC/USDT:USDT','sell','0.2558155','62370.059',1,0,'62357.585924553731559','62370.058689015088441','cancelled','0.0655458',NULL,'2024-03-01 20:00:00.000000');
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
INSERT INTO "payments" VALUES(2,'BTC/USDT:USDT','2024-03-01T16:00:00+00:00','2024-03-01 16:00:00.000000','funding','-6.2434858343056846475360000','USDT','-6.2434858343056846475360000');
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
INSERT INTO "runs" VALUES(1,'finished',1,'completed',NULL,NULL,'paper','paper','acou','USDT','2024-03-01 12:00:00.000000','2024-03-01 12:04:00.000000',60.0,'2026-12-23 19:42:10.927371','2026-12-23 19:42:10.954646','2024-03-01 12:03:00.000000','{"name": "finished", "exchange": {"mode": "paper", "id": null, "base_url": null}, "paper": {"prices": "simulated", "speed": null, "seed": 7, "taker_fee_bps": "10", "maker_fee_bps": "10", "half_spread_bps": "1", "impact_scale": 1.0, "maker_volume_share": 0.1, "funding_bps": "0", "leverage": "1", "balances": {}, "markets": {}, "files": {"date_order": null, "timezone": null, "decimal": null, "duplicates": null, "columns": [], "volume": null, "stamps": null, "bad_rows": "refuse"}}, "schedule": {"start": "2024-03-01T12:00:00Z", "horizon": "4m", "deadline": null, "tick": "1m"}, "strategy": {"name": "acou", "urgency": null, "risk_price": 0.25, "risk_aversion": null, "estimator": "guarded", "window": "4h", "bar": "1m", "refit": "1h", "two_way": false, "impact": null, "permanent_impact": null, "terminal_penalty": "flat", "model": null, "options": {}}, "assets": [{"symbol": "BTC/USDT", "sell": "2", "buy": null, "max_long": null, "max_short": null, "impact_bps": null, "permanent_impact_bps": 0.0, "floor_price": null, "ceiling_price": null, "files": []}, {"symbol": "ETH/USDT", "sell": null, "buy": "5", "max_long": null, "max_short": null, "impact_bps": null, "permanent_impact_bps": 0.0, "floor_price": null, "ceiling_price": null, "files": []}], "wallet": null, "orders": {"style": "taker", "jitter": 0.0}, "limits": {"max_order_value": null, "max_volume_share": 0.25, "max_catch_up": 3.0, "price_collar_bps": null, "max_spread_bps": null, "max_price_jump_bps": "1000", "max_quote_age": "30s", "max_loss_bps": null, "on_loss": "halt", "grace": null}}','{"impact": [[0.000976136074061828, 0.0], [0.0, 1.666666666666667e-06]], "permanent_impact": [[7.419453157922028, 0.0], [0.0, 0.06329457887717647]], "terminal_penalty": null, "risk_aversion": 0.00031329302953144795, "urgency": 2.0, "tails": null, "resting": null, "left_behind": []}','{"times": [0.0, 0.0006944444444444445, 0.001388888888888889, 0.0020833333333333333, 0.002777777777777778], "inventory": [[2.0, -5.0], [1.2651611463846038, -5.0], [0.7508024746730729, -4.927473664748562], [0.35090781561902085, -2.8428800427538894], [0.0, 0.0]], "impact_cost": 17.18870387813349, "crossing_cost": 148.5, "deviation": 53.83717896002962, "finish": 0.0020833333333333333, "urgency": 2.0, "style": "taker", "legs": [{"symbol": "BTC/USDT", "style": "taker", "daily_volume_share": 7.104478844651353e-05, "temporary_impact": 1.528776708143158, "permanent_impact": 14.838906315844056, "spread": 11.999999999999998, "fees": 119.99999999999999, "maker_share": 0.0}, {"symbol": "ETH/USDT", "style": "taker", "daily_volume_share": 1.1673279354889955e-05, "temporary_impact": 0.029838618181570156, "permanent_impact": 0.7911822359647059, "spread": 1.5, "fees": 15.0, "maker_share": 0.0}]}','{"time": "2024-03-01T12:03:00Z", "legs": [{"symbol": "BTC/USDT", "number": 0, "market": {"symbol": "BTC/USDT", "base": "BTC", "quote": "USDT", "lot": "1E-7", "tick": "0.001", "min_quantity": "0", "min_value": "5", "max_quantity": null, "taker_fee": "0.0010", "maker_fee": "0.0010", "perpetual": false, "active": true, "max_value": null, "closing_is_exempt": false, "delists_at": null}, "side": "sell", "start_inventory": "2", "start_holding": "2", "arrival_price": "60000.00000", "lowest": "0", "highest": "2", "one_way": true, "price": "60244.75522969270000", "impact_bps": 0.11713632888741937, "impact_source": "volume", "funding": "0", "funded_until": null, "outside": "0", "unexplained": "0", "daily_volume": 31014.376877925755, "jumps": 0, "carry": 0.0, "pace": 0.7348388536153962, "delayed": false, "behind": false, "reason": null, "counted_change": "0", "recent_changes": [], "unit_change": null, "price_before_jump": null, "outside_before_jump": null, "collar_scale": 1.0, "blocker": null, "origin": null, "resized": false, "fresh_tick": -1, "finish_tick": null, "delay_cause": null, "idle_since": null, "traded_by_last_tick": "-2.0000000"}, {"symbol": "ETH/USDT", "number": 1, "market": {"symbol": "ETH/USDT", "base": "ETH", "quote": "USDT", "lot": "0.000001", "tick": "0.0001", "min_quantity": "0", "min_value": "5", "max_quantity": null, "taker_fee": "0.0010", "maker_fee": "0.0010", "perpetual": false, "active": true, "max_value": null, "closing_is_exempt": false, "delists_at": null}, "side": "buy", "start_inventory": "-5", "start_holding": "0", "arrival_price": "3000.00000", "lowest": "-5", "highest": "0", "one_way": true, "price": "3007.03651456017270000", "impact_bps": 0.008209503343148867, "impact_source": "volume", "funding": "0", "funded_until": null, "outside": "0", "unexplained": "0", "daily_volume": 480196.695905386, "jumps": 0, "carry": 0.0, "pace": 2.842880042753888, "delayed": false, "behind": false, "reason": null, "counted_change": "0", "recent_changes": [], "unit_change": null, "price_before_jump": null, "outside_before_jump": null, "collar_scale": 1.0, "blocker": null, "origin": null, "resized": false, "fresh_tick": -1, "finish_tick": null, "delay_cause": null, "idle_since": null, "traded_by_last_tick": "5.000000"}], "progress": {"last_tick": 3, "orders_made": 7, "grace_ticks": 0, "accepted_loss": "0", "fitted_at": "2024-03-01T12:00:00Z", "cancelling": false, "closing": true, "amendments": 0, "released": [], "early_tick": null, "ticks_past_loss": 0, "next_tick_at": "2024-03-01T12:04:00Z", "outage": null, "halted_from": {}}, "venue": {"cash": {"BTC": "0E-7", "USDT": "150012.49848158266480", "ETH": "5.000000"}, "positions": {}, "orders": [], "orders_placed": 7, "funding": [], "funded_until": "2024-03-01T12:00:00Z", "crossed": {"BTC/USDT": ["2024-03-01T12:03:00Z", "0.3509079"], "ETH/USDT": ["2024-03-01T12:03:00Z", "2.842881"]}}}');
INSERT INTO "runs" VALUES(2,'stopped',1,'running',NULL,NULL,'paper','paper','acou','USDT','2024-03-01 12:00:00.000000','2024-03-02 00:00:00.000000',7200.0,'2026-12-23 19:42:11.051474','2026-12-23 19:42:11.084690',NULL,'{"name": "stopped", "exchange": {"mode": "paper", "id": null, "base_url": null}, "paper": {"prices": "simulated", "speed": null, "seed": 7, "taker_fee_bps": "10", "maker_fee_bps": "10", "half_spread_bps": "1", "impact_scale": 1.0, "maker_volume_share": 0.1, "funding_bps": "1", "leverage": "1", "balances": {}, "markets": {}, "files": {"date_order": null, "timezone": null, "decimal": null, "duplicates": null, "columns": [], "volume": null, "stamps": null, "bad_rows": "refuse"}}, "schedule": {"start": "2024-03-01T12:00:00Z", "horizon": "12h", "deadline": null, "tick": "2h"}, "strategy": {"name": "acou", "urgency": null, "risk_price": 0.25, "risk_aversion": null, "estimator": "guarded", "window": "1d", "bar": "1h", "refit": "1h", "two_way": false, "impact": null, "permanent_impact": null, "terminal_penalty": "flat", "model": null, "options": {}}, "assets": [{"symbol": "BTC/USDT:USDT", "sell": "2", "buy": null, "max_long": null, "max_short": null, "impact_bps": 10.0, "permanent_impact_bps": 0.0, "floor_price": null, "ceiling_price": null, "files": []}], "wallet": null, "orders": {"style": "maker", "jitter": 0.0}, "limits": {"max_order_value": null, "max_volume_share": 0.25, "max_catch_up": 3.0, "price_collar_bps": null, "max_spread_bps": null, "max_price_jump_bps": "1000", "max_quote_age": "30s", "max_loss_bps": null, "on_loss": "halt", "grace": null}}','{"impact": [[15.0]], "permanent_impact": null, "terminal_penalty": null, "risk_aversion": 0.00016508280563039534, "urgency": 2.0, "tails": null, "resting": null, "left_behind": []}','{"times": [0.0, 0.08333333333333333, 0.16666666666666666, 0.25, 0.3333333333333333, 0.41666666666666663, 0.5], "inventory": [[2.0], [1.4095546068561233], [0.975726392251816], [0.6503122212310437], [0.39715496368038733], [0.18812603542755182], [0.0]], "impact_cost": 174.0179932709122, "crossing_cost": 175.66044095137235, "deviation": 1013.767500358424, "finish": 0.41666666666666663, "urgency": 2.0, "style": "maker", "legs": [{"symbol": "BTC/USDT:USDT", "style": "maker", "daily_volume_share": 5.5251832615720914e-05, "temporary_impact": 174.0179932709122, "permanent_impact": 0.0, "spread": 55.660440951372344, "fees": 120.0, "maker_share": 0.7671308165318088}]}','{"time": "2024-03-01T20:00:00Z", "legs": [{"symbol": "BTC/USDT:USDT", "number": 0, "market": {"symbol": "BTC/USDT:USDT", "base": "BTC", "quote": "USDT", "lot": "1E-7", "tick": "0.001", "min_quantity": "0", "min_value": "5", "max_quantity": null, "taker_fee": "0.0010", "maker_fee": "0.0010", "perpetual": true, "active": true, "max_value": null, "closing_is_exempt": false, "delists_at": null}, "side": "sell", "start_inventory": "2", "start_holding": "0", "arrival_price": "60000.00000", "lowest": "0", "highest": "2", "one_way": true, "price": "62363.822306784410000", "impact_bps": 10.0, "impact_source": "config", "funding": "-6.2434858343056846475360000", "funded_until": "2024-03-01T16:00:00Z", "outside": "0", "unexplained": "0", "daily_volume": 32128.032049156194, "jumps": 0, "carry": -0.19026978704132086, "pace": 0.5904453931438767, "delayed": false, "behind": false, "reason": null, "counted_change": "0", "recent_changes": [], "unit_change": null, "price_before_jump": null, "outside_before_jump": null, "collar_scale": 1.0, "blocker": null, "origin": null, "resized": false, "fresh_tick": -1, "finish_tick": null, "delay_cause": null, "idle_since": null, "traded_by_last_tick": "-1.3595858"}], "progress": {"last_tick": 3, "orders_made": 4, "grace_ticks": 0, "accepted_loss": "0", "fitted_at": "2024-03-01T18:00:00Z", "cancelling": false, "closing": false, "amendments": 0, "released": [], "early_tick": null, "ticks_past_loss": 0, "next_tick_at": "2024-03-01T20:00:00Z", "outage": null, "halted_from": {}}, "venue": {"cash": {"USDT": "446599.0922495609869846475360"}, "positions": {"BTC/USDT:USDT": "-1.4251316"}, "orders": [], "orders_placed": 4, "funding": [{"payment_id": "2024-03-01T16:00:00+00:00", "symbol": "BTC/USDT:USDT", "time": "2024-03-01T16:00:00Z", "amount": "6.2434858343056846475360000"}], "funded_until": "2024-03-01T16:00:00Z", "crossed": {}}}');
CREATE TABLE ticks (
	run_id INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	time DATETIME NOT NULL, 
	policy TEXT, 
	CONSTRAINT pk_ticks PRIMARY KEY (run_id, number), 
	CONSTRAINT fk_ticks_run_id FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "ticks" VALUES(1,0,'2024-03-01 12:00:00.000000','acou');
INSERT INTO "ticks" VALUES(1,1,'2024-03-01 12:01:00.000000','acou');
INSERT INTO "ticks" VALUES(1,2,'2024-03-01 12:02:00.000000','acou');
INSERT INTO "ticks" VALUES(1,3,'2024-03-01 12:03:00.000000','acou');
INSERT INTO "ticks" VALUES(2,0,'2024-03-01 12:00:00.000000','acou');
INSERT INTO "ticks" VALUES(2,1,'2024-03-01 14:00:00.000000','acou');
INSERT INTO "ticks" VALUES(2,2,'2024-03-01 16:00:00.000000','acou');
INSERT INTO "ticks" VALUES(2,3,'2024-03-01 18:00:00.000000','acou');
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
