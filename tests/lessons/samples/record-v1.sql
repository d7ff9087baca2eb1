-- A frozen class record on lesson-v1.md: every later echolens must still read it.
PRAGMA application_id = 1701013615;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE class (
    id TEXT NOT NULL,
    code TEXT NOT NULL,
    revision INTEGER NOT NULL DEFAULT 0,
    calls INTEGER NOT NULL DEFAULT 0,
    lesson TEXT NOT NULL DEFAULT '',
    step TEXT NOT NULL DEFAULT ''
);
INSERT INTO "class" VALUES('RMQHQKZT','KV6-8R6',16,1,'lesson-v1','what-the-slope-means');
CREATE TABLE devices (
    token_hash TEXT PRIMARY KEY,
    learner INTEGER NOT NULL REFERENCES learners ON DELETE CASCADE
) WITHOUT ROWID;
INSERT INTO "devices" VALUES('2ce2536ffdefc756b8c9f6da4b3bfb4ca083e0f810e64e0bdd751fdd35437f0d',1);
INSERT INTO "devices" VALUES('e2b5d634f0a7afd87c17fc24439dbdbf08d225cf0bdcd1a04d69316a139d0a7f',2);
CREATE TABLE entries (
    learner INTEGER NOT NULL REFERENCES learners ON DELETE CASCADE,
    lesson TEXT NOT NULL,
    step TEXT NOT NULL,
    kind TEXT NOT NULL CHECK (kind IN ('answer', 'design', 'hint')),
    number INTEGER NOT NULL,
    response TEXT NOT NULL,
    verdict TEXT NOT NULL,
    time TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ')),
    PRIMARY KEY (learner, lesson, step, kind, number)
) WITHOUT ROWID;
INSERT INTO "entries" VALUES(1,'lesson-v1','a-fading-train','answer',1,'{"option": "C"}','{"is_right": true, "score": 1.0, "given": "C", "group": "C", "feedback": ""}','2026-12-21T07:21:50Z');
INSERT INTO "entries" VALUES(1,'lesson-v1','enough-knots','answer',1,'{"inputs": {"knots": 3}}','{"is_right": true, "score": 1.0, "given": "Knots 3", "group": "Reached", "feedback": ""}','2026-12-21T07:21:50Z');
INSERT INTO "entries" VALUES(1,'lesson-v1','half-gone','answer',1,'{"value": "90.1091 ms"}','{"is_right": true, "score": 1.0, "given": "90.11\u00a0ms", "group": "Right", "feedback": ""}','2026-12-21T07:21:50Z');
INSERT INTO "entries" VALUES(1,'lesson-v1','how-long','answer',1,'{"value": "191.274 ms"}','{"is_right": true, "score": 1.0, "given": "191.3\u00a0ms", "group": "Right", "feedback": ""}','2026-12-21T07:21:50Z');
INSERT INTO "entries" VALUES(1,'lesson-v1','one-scan','answer',1,'{"inputs": {"snr": 10.0, "echo_count": 100}, "value": "2.20113", "error": "0.01395"}','{"is_right": true, "score": 1.0, "given": "2.201 \u00b1 0.014", "group": "Honest error bar", "feedback": "**Accuracy 100%:** you are 0.028 from the truth, and the aim was 2%.\n\n**Honesty 100%:** your scan supports \u00b1 0.014, and the truth is 2 of your error bars away."}','2026-12-21T07:21:50Z');
INSERT INTO "entries" VALUES(1,'lesson-v1','one-scan','design',1,'{"inputs": {"snr": 10.0, "echo_count": 100}}','{"is_right": false, "score": 0.0, "given": "SNR 10, Echo count 100", "group": "", "feedback": ""}','2026-12-21T07:21:50Z');
INSERT INTO "entries" VALUES(1,'lesson-v1','what-the-slope-means','answer',1,'{"option": "B"}','{"is_right": true, "score": 1.0, "given": "B", "group": "B", "feedback": ""}','2026-12-21T07:21:50Z');
INSERT INTO "entries" VALUES(1,'lesson-v1','which-sample','answer',1,'{"option": "B"}','{"is_right": true, "score": 1.0, "given": "B", "group": "B", "feedback": "A syrup would still give signal after ten echoes."}','2026-12-21T07:21:50Z');
INSERT INTO "entries" VALUES(2,'lesson-v1','a-fading-train','answer',1,'{"option": "A"}','{"is_right": false, "score": 0.0, "given": "A", "group": "A", "feedback": "The signal is fixed, so a higher ratio needs less noise."}','2026-12-21T07:21:50Z');
INSERT INTO "entries" VALUES(2,'lesson-v1','what-the-slope-means','answer',1,'{"option": "A"}','{"is_right": false, "score": 0.0, "given": "A", "group": "A", "feedback": "A slope against time has the unit of one over time."}','2026-12-21T07:21:50Z');
INSERT INTO "entries" VALUES(2,'lesson-v1','what-the-slope-means','answer',2,'{"option": "B"}','{"is_right": true, "score": 1.0, "given": "B", "group": "B", "feedback": ""}','2026-12-21T07:21:50Z');
INSERT INTO "entries" VALUES(2,'lesson-v1','what-the-slope-means','hint',1,'{}','{"is_right": false, "score": 0.0, "given": "", "group": "", "feedback": ""}','2026-12-21T07:21:50Z');
CREATE TABLE guesses (
    address TEXT PRIMARY KEY,
    forgiven_at REAL NOT NULL
) WITHOUT ROWID;
CREATE TABLE learners (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    seed TEXT NOT NULL,
    code_hash TEXT NOT NULL UNIQUE,
    calls INTEGER NOT NULL DEFAULT 0,
    lesson TEXT NOT NULL DEFAULT '',
    step TEXT NOT NULL DEFAULT ''
);
INSERT INTO "learners" VALUES(1,'Zoë 李','237f2c817a682495b793b20a01ea93842a6f93b5fcdaebfc','c2010d756d47bafd36426beff73b45a02d03cc9813d9a6717bbf80fa28ffdad1',0,'','');
INSERT INTO "learners" VALUES(2,'=1+1','869dd2b83a8816f3c8d38613bb8f1cd4344480006c54b389','4c2d7b03c859bea5512b2100a487244da1bddf0ef27af75e738a98f603dc148e',0,'','');
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('learners',2);
COMMIT;
