-- Written by the first release. Never change it.
PRAGMA application_id = 1178890854;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE entries (number INTEGER PRIMARY KEY, time TEXT NOT NULL, type TEXT NOT NULL, body TEXT NOT NULL);
INSERT INTO "entries" VALUES(1,'2026-12-20T03:45:05.988+00:00','draft','{"agents":["Ana","Ben"],"context":{},"items":["lot 0","lot 1","lot 2","lot 3","lot 4"]}');
INSERT INTO "entries" VALUES(2,'2026-12-20T03:45:06.018+00:00','run','{"agents":["Ana","Ben"],"algorithm":"tournament","caveats":[],"delta":0.05,"rho":0.0,"rules":{"order":"round-robin"},"seed":0}');
INSERT INTO "entries" VALUES(3,'2026-12-20T03:45:06.046+00:00','answer','{"agent":"Ana","choice":1,"items":["lot 0","lot 1"],"kind":"compare","repeat":0}');
INSERT INTO "entries" VALUES(4,'2026-12-20T03:45:06.046+00:00','answer','{"agent":"Ben","choice":0,"items":["lot 0","lot 1"],"kind":"compare","repeat":0}');
INSERT INTO "entries" VALUES(5,'2026-12-20T03:45:06.046+00:00','answer','{"agent":"Ana","choice":0,"items":["lot 2","lot 3"],"kind":"compare","repeat":0}');
INSERT INTO "entries" VALUES(6,'2026-12-20T03:45:06.052+00:00','answer','{"agent":"Ben","choice":0,"items":["lot 2","lot 3"],"kind":"compare","repeat":0}');
INSERT INTO "entries" VALUES(7,'2026-12-20T03:45:06.052+00:00','answer','{"agent":"Ana","choice":0,"items":["lot 1","lot 2"],"kind":"compare","repeat":0}');
INSERT INTO "entries" VALUES(8,'2026-12-20T03:45:06.052+00:00','answer','{"agent":"Ana","choice":0,"items":["lot 1","lot 4"],"kind":"compare","repeat":0}');
CREATE TABLE seal (digest TEXT NOT NULL);
INSERT INTO "seal" VALUES('06f68ec0ae0b85d03df0230d11e17c973d051837a875ceda6757a05c9c83e3f5');
COMMIT;
